"""The parts of the City page."""
