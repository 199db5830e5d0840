"""Checking clusters against limits, and whether the check passes.

1. `judging` takes a table's clusters to their strata, and `clusters` gives each its limits.
2. `shifts` tests each series for runs and for a total that is too high or too low.
3. `hidden_results` names results that are inside their limits, and still call for a look.
4. `Checked` holds all of that, and `outcome` has the rule for a pass, with its words.

A "cluster" is one result that is held to limits, such as a study's control group or a ward's month. A "series" is the
clusters of one stratum, phase and group. "Current" results are those that are not part of the history.
"""
