"""Parsing and simulating EPANET models."""
