"""Limits for measurements, from the one-way model with a random effect for each study.

Subject j of study i has the value mu + a_i + e_ij. The variance of e_ij is the one within studies, and that of a_i is
`ratio` times as large. docs/measurements.md gives the formulas.
"""
