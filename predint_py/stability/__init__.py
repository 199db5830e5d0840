"""Whether a history is stable, and whether current results have shifted. Arrays in, findings out.

- `assessment.assess`: outliers, a step or drift in one history. Its results are in `findings`.
- `runs.run_rules`: runs and other patterns, in the scores that `scores.model_scores` or a chart gives.
- `components.between_share`: the share of the variance that lies between studies.
"""
