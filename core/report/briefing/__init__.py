"""The self-contained HTML briefing."""
