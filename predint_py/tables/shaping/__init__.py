"""Selecting a table's rows, and grouping them into clusters of replicates."""
