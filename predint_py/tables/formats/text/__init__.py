"""Delimited text: its encoding, its delimiter and its cells."""
