"""The rules that find rows which are no data, such as totals, and the policy on what becomes of such rows.

A rule is a function from a `TableView` to `Finding`s, in a file of its own. `fates.py` lists the rules, and says what
each degree of evidence leads to. `thresholds.py` has their numbers.
"""
