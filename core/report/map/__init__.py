"""The animated map, which the dashboard and the briefing share."""
