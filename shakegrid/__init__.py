"""Shakemaps from a scenario file."""
