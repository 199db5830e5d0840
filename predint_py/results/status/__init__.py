"""The status board: a row for each stratum, with the most urgent first."""
