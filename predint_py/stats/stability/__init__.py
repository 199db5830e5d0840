"""Whether a history is stable, and whether current results have changed. Arrays go in, and findings come out.

These tests are this package's own additions to the paper. They answer four separate questions.

**Is a history fit to build limits on?** (docs/assessment.md)

1. `assessment` makes the tests under one error rate, and `findings` has its results.
2. `outliers` tests for outlying clusters, and for a history of two levels.
3. `outlier_tails` gives the tail probability of a suspected outlier.
4. `step_or_drift` has the permutation test for a change in time.
5. `series` has the residuals and fits that these tests use, for counts, proportions and measurements.
6. `misfit` says whether the model's limits are too narrow or too wide, and `departure` has its test.
7. `better_model` chooses the model to advise in its place.

**Do current results show a pattern in time?** (docs/assessment.md)

1. `runs` has the run rules of Anhøj, Nelson and the NHS.
2. `scores` turns counts into the normal scores that those rules look at.

**Which strata have changed lately?** (docs/status.md)

1. `recent` searches each stratum for the time of a change, under one error rate for all strata.
2. `comparison` tests whether one stretch of results has the level of another.

**How much of the variance lies between studies?** `components` gives that share.

`special` has the few special functions that all of them need.
"""
