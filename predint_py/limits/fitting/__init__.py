"""Fitting and assessing the history of each stratum."""
