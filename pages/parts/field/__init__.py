"""The tabs of the page "In the field". Each has a function of the workspace and the plan."""
