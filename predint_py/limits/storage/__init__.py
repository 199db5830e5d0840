"""Saving limits as a baseline file, and opening one."""
