"""The proof's inner loops, compiled by numba."""
