"""The master problem: which crew repairs what, and when."""
