"""Heuristics that find good schedules: greedy dispatch and simulated annealing."""
