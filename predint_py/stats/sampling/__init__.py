"""Sources of random draws: NumPy's generator for speed, and R's for R's numbers.

To check the sampling against the paper, read `families.plain_gamma_poisson`. It is the gamma-then-Poisson draw of
section 4 of the supplement to Menssen et al. (2025). `families.plain_beta_binomial` is its counterpart for proportions.
The tables and the strips are speed devices, which draw from the same distributions. tests/stats/sampling/ tests every
way of drawing against SciPy's probabilities.

1. `source`: what the models ask of a source.
2. `families`: the plain draws, and what the speed devices need to know about the two distributions.
3. `numpy_source`: the default source, which picks the fastest way to draw.
4. `table`: inversion of a tabulated distribution, for counts with a narrow range.
5. `strips`: rejection under a staircase, for counts with a wide range.

`r_stream` is the source that gives R's numbers draw for draw. The other `r_*` files and `compiled` serve it.
"""
