"""predint's functions, with its names and its numbers. Every quirk of R lives here and nowhere else."""
