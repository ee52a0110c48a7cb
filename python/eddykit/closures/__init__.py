"""Closures that are Python functions."""
