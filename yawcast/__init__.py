"""Yawcast."""
