"""The R package `predintpy`: its sources, its installer, and the Python side of its bridge."""
