"""What users hold: limits, checks, status boards and studies, and the baselines that store them."""
