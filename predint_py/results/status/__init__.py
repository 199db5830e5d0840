"""The status board: a row for each stratum, with the most urgent first.

1. `timelines` puts each stratum's results in order of time, and `stats.stability.recent` searches them for changes.
2. `states` has the rule that leads from those changes to a state, such as "worse".
3. `goals` says which direction is good, and whether a target is met.
4. `StratumStatus` holds all that is known of one stratum, and has the rule for its final state.
5. `board` gathers the strata, and `words` writes them for people.
"""
