"""Validation of arguments and tables, shared by both doors."""
