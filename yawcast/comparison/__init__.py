"""Comparing schedulers on the same seeds, and against a lower bound."""
