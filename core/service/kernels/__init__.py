"""Compiled max flow."""
