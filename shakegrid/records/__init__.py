"""Recorded ground motion: station lists and flatfiles."""
