"""One person's work, and the solves that run for it."""
