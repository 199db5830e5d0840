"""Comparing this installation with R's predint, live or from recordings."""
