"""Monte Carlo studies of coverage, like those of Menssen et al. (2025, section 5).

A study has cells, each of which is one true model with one design. In each cell many histories are drawn, every method
makes its limits from each history, and the limits are held against the true distribution of the future result.

The statistics are in four files: `truths` draws the histories, `methods` makes the limits, `futures` has the true
distribution of the future result, and `measures` computes coverage and score. `block` takes a history through those
steps. The other files plan a study, share out its work, and store it.
"""
