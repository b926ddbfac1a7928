"""The master problem: which crew mends what, and when."""
