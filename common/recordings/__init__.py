"""Readers for recorded motion, traffic and multipath."""
