"""A city: its layers, and what can be worked out from them alone."""
