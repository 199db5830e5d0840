"""The R door: predint's names and numbers. Every quirk of R lives here and nowhere else."""
