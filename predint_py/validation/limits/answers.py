"""Both sides' answers to a case.

A case of `control_limits` has the table `data`, whose columns are named after the options that take them. It may have
a table `new` of results to check. Its other arguments are options of the call, but for those in `FOR_R`.

A case of the samplers has a `model` with its `parameters`, and for each of some `offsets`, the `counts` at which the
distribution of so many `draws` is compared.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from predint_py.errors import FitError, PredintWarning
from predint_py.results.limits.control import control_limits
from predint_py.stats import resampling
from predint_py.stats.models import traits
from predint_py.stats.models.registry import get_model
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.validation import r_session
from predint_py.validation.case import INFINITE, REFUSED, Answer, Case
from predint_py.validation.limits.tolerances import Z_OF_DRAWS, Z_OF_LIMITS

LIMITS, DRAWS = "control_limits", "draws"

#: The arguments that only R takes, with their defaults: its number of resamples, the width of its ranges of Monte Carlo
#: error, and whether a direct search may replace a fit of glm.nb or lmer that misses the maximum.
FOR_R = {"resamples": 100_000, "z": Z_OF_LIMITS, "may_search": False}

_R_FILES = (
    "control_limits.R", "count_models.R", "negative_binomial.R", "measurements.R", "charts.R", "calibration.R",
    "posterior.R", "predictive_counts.R", "predictive_means.R", "simultaneous.R", "draws.R", "maximise.R",
)  # fmt: skip
_COUNT_INSIDE = {"lower": "lowest_count", "upper": "highest_count"}


def python_answer(case: Case) -> Answer:
    """Make the call as a user would, and return the quantities that are compared."""
    if case.function == DRAWS:
        return _shares_of_draws(case)
    data = case.arguments["data"]["table"]
    columns = {name: name for name in data}
    options = _options(case)
    if options:  # Assessing a history moves no limit, and takes time. So only the default calls do it.
        options["assess"] = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PredintWarning)
        try:
            limits = control_limits(data, rng=case.seed, **columns, **options)
        except FitError:
            return {"outcome": REFUSED}
        answer = answer_from(limits.estimates.iloc[0], limits.to_frame())
        if "new" in case.arguments:
            checked = limits.check(case.arguments["new"]["table"]).to_frame()
            answer["tail_probability"] = checked.drop_duplicates("row")["tail_probability"].tolist()
    return answer


def answer_from(estimates: pd.Series, table: pd.DataFrame) -> Answer:
    """Return the quantities of one stratum, from its row of `estimates` and its rows of the table of limits."""
    answer: Answer = {"outcome": ["result"], "method": [table["method"].iloc[0]]}
    for name, value in estimates.drop("clusters").dropna().items():
        answer[str(name)] = [float(value)]
    columns = ["level", "offset", "expected", "se"]
    for side, count_inside in _COUNT_INSIDE.items():
        if table["side"].iloc[0] in (side, "both"):
            columns += [name for name in (side, count_inside) if name in table]
    for name in columns:
        answer[name] = table[name].to_numpy(dtype=float).clip(-INFINITE, INFINITE).tolist()
    return answer


def _shares_of_draws(case: Case) -> Answer:
    """Draw as calibration draws its histories, and return the share of draws at or under each of the case's counts."""
    arguments = case.arguments
    offsets, draws = np.array(arguments["offsets"], dtype=float), arguments["draws"]
    source = NumpySource(np.random.default_rng(case.seed), narrow=True)
    draw = traits.sampler(get_model(arguments["model"]), _parameters(case), offsets, source, draws)
    drawn = np.vstack([draw(size) for size in resampling.batch_sizes(draws, len(offsets))])
    shares = []
    for of_offset, counts in zip(drawn.T, arguments["counts"]["rows"], strict=True):
        shares += [np.count_nonzero(of_offset <= count) / draws for count in counts]
    return {"outcome": ["result"], "share": shares}


def r_answer(case: Case) -> Answer:
    """Return the answer of the R code in this folder."""
    arguments = case.arguments
    if case.function == DRAWS:
        return r_session.call(
            _r_function("shares_of_draws"),
            model=arguments["model"],
            estimates=_parameters(case),
            offsets=arguments["offsets"],
            counts=arguments["counts"]["rows"],
            draws=arguments["draws"],
            z=Z_OF_DRAWS,
        )
    tables = {name: arguments[name]["table"] for name in ("data", "new") if name in arguments}
    checking = {name: arguments.get(name, default) for name, default in FOR_R.items()}
    checking["seed"] = case.seed % 2**31  # R's seeds are 32-bit integers.
    return r_session.call(_r_function("control_limits"), options=_options(case), checking=checking, **tables)


def _r_function(name: str) -> str:
    """Return R code that defines all files' functions in an environment of its own, and gives the named one."""
    definitions = "\n".join(r_session.source(__package__, file) for file in _R_FILES)
    return f"local({{\n{definitions}\n{name}\n}}, envir = new.env(parent = asNamespace('stats')))"


def _options(case: Case) -> dict[str, Any]:
    """Return the options of the call, which both sides take."""
    return {name: value for name, value in case.arguments.items() if name not in ("data", "new", *FOR_R)}


def _parameters(case: Case) -> dict[str, float]:
    """Return the parameters that a sampler draws with."""
    return dict(case.arguments["parameters"]["named"])
