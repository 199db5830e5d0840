"""Sources of draws: NumPy's generator for speed, and R's for R's numbers."""
