"""Proof of how little any plan can lose."""
