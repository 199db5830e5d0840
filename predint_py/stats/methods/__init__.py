"""The ways from a history to its limits. Each is a registered `Method`, which fits a `History` to give a `Forecast`.

history.py      The history as arrays, and what it needs to have any limits.
forecast.py     What every method has in common: `Method`, `Options`, `Forecast` and `Limit`.
simple.py       The expected count, plus or minus a normal quantile times its standard error.
heuristics.py   Mean ± k SD, and the c-, u- and Laney's charts.
calibrated.py   The paper's bootstrap-calibrated limits. The algorithm itself is in ../calibration.py.
predictive.py   The Bayesian posterior predictive of counts, which quadrature/ works out.
normal/         The methods for measurements.
registry.py     The methods by name.
functions.py    The methods that plugins make of one function.
options.py      Checking the user's options.
record.py       The options as a baseline keeps them.
left_out.py     The share of a history that lies outside the limits from the rest of it.
choice.py       Which method a history gets, where the user left that open.
"""
