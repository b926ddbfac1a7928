"""Stress tests: one city planned over many disasters."""
