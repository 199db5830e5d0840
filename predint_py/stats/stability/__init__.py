"""Whether a history is stable, and whether current results have changed. It takes arrays and gives findings.

- `assessment.assess` looks for outliers, a step or drift in one history. `findings` has its results.
- `recent.recent_changes` looks for a change in the latest results of many strata, for the status board.
- `runs.run_rules` looks for runs and other patterns in the scores of `scores`.
- `components.between_share` gives the share of the variance that lies between studies.

The assessment's arithmetic for each kind of number is a subclass of `series.Series`, in `counts` and `measurements`.
"""
