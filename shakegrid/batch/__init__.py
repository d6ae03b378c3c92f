"""Mapping every row of a catalogue."""
