"""Workbooks and web pages: the value of each cell, and the look that changes its meaning."""
