"""The plain time-indexed MILP."""
