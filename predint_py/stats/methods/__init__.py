"""Limits from one history: arrays in, numbers out. One file per method, behind `base.Estimator`."""
