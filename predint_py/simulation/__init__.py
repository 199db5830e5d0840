"""Monte Carlo studies of coverage."""
