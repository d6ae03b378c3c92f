"""Learned ground-motion models: inference only, from data files."""
