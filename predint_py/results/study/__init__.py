"""Judging a whole study: whether it is valid, and whether its test item is positive."""
