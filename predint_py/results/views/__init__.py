"""Limits and checks as plain tables and views, for frames, charts and reports."""
