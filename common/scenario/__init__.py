"""Scenario files: their keys, loading them, and drawing their ranges from a seed."""
