"""The animated map, which the dashboard shares, and the self-contained HTML briefing."""
