"""Judging clusters against limits."""
