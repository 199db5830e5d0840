"""The Python door: control limits from a table, checks of new data, and saved baselines."""
