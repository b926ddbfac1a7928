"""The demand that is met, given a set of finished repairs."""
