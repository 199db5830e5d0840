"""Both sides' answers to a call of one of predint's functions, and their tolerances.

Beside a "table", an argument may be "matrices" by name, a list of "rows", or the result of a nested "call" with its
"arguments".
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py.compat import calibrated, lmer_fit, lmer_intervals, resampling, search, simple
from predint_py.compat.lmer_fit import LmerFit
from predint_py.compat.resampling import Bootstrap
from predint_py.compat.result import PredictionInterval
from predint_py.errors import PredintError
from predint_py.stats.endpoints import COUNT, PROPORTION
from predint_py.stats.sampling.r_stream import RStream
from predint_py.validation import r_session
from predint_py.validation.agreement import Tolerance
from predint_py.validation.case import REFUSED, Answer, Case

#: The fields of an interval that are compared, where it has them.
INTERVAL_FIELDS = ("q", "y_star_hat", "pred_se", "lambda", "phi", "kappa", "pi", "rho", "mu", "pred_var", "m")
#: predint's function for each endpoint and model. An endpoint's first model is its default.
FUNCTIONS = {
    COUNT.name: {"quasi-poisson": "quasi_pois_pi", "negative-binomial": "neg_bin_pi"},
    PROPORTION.name: {"quasi-binomial": "quasi_bin_pi", "beta-binomial": "beta_bin_pi"},
}
#: The functions that draw, and so take an `rng`.
DRAWING = (
    "quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi", "rqpois", "rnbinom", "rqbinom", "rbbinom",
    "boot_predint", "lmer_pi_unstruc", "lmer_pi_futvec", "lmer_pi_futmat", "lmer_bs", "count_pi",
)  # fmt: skip
#: R's own samplers, which are methods of `RStream`.
STREAM = ("runif", "rnorm", "rexp", "rgamma", "rpois", "rbeta", "rbinom", "sample")
#: The number of draws at the end of a long stream that are compared. A sampler that rejects one candidate more or fewer
#: than R does shifts all later draws, so the last ones vouch for those before them.
LAST_DRAWS = 8
_MODULES_OF_FUNCTIONS = (calibrated, lmer_fit, lmer_intervals, resampling, search, simple)
#: The functions that plot their search in R unless they are told not to. The `lmer_pi_` functions do so too.
_TRACED = ("quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi", "bisection")

#: The quantities that are drawn counts or part of the design. They must be equal.
_EXACT = ("y", "succ", "fail", "offset", "bs_futdat", "bs_histdat", "m", "cover")
#: The tolerance for whatever both sides compute by the same steps.
_ROUNDING = 1e-9
#: The tolerances for the functions whose names start like this. R's optimisers stop short of the maximum that we reach.
#: They hold for q too, since a search that uses up its steps ends on one resample's error, with that fit's last digits.
_ITERATED = {"neg_bin_pi": 1e-5, "lmer": 1e-4}
#: The factors by which those tolerances are widened, for the quantities that an optimiser finds less exactly.
_LOOSER = {"kappa": 10, "pred_var": 2}
#: The tolerance for draws from a fit. A variance near 0 is known only to the square root of the optimiser's tolerance.
_LMER_DRAWS = 1e-3


class WarningKind(NamedTuple):
    """A kind of warning that both sides give, in different words."""

    our_codes: tuple[str, ...]
    r_words: tuple[str, ...]  # R's warning has one of these.


WARNING_KINDS = {
    "no overdispersion": WarningKind(("no-overdispersion",), ("underdispers", "under dispers", "under-dispers")),
    "search": WarningKind(
        ("bisection-at-lowest", "bisection-at-highest", "bisection-unfinished"),
        ("many iterations", "quant_m", "delta_m"),
    ),
    "more future clusters": WarningKind(("more-future-than-history",), ("more future",)),
    "unequal offsets": WarningKind(("unequal-future-offsets",), ("offset differs",)),
    "futvec": WarningKind(("design-of-futvec",), ("futvec",)),
    "one outcome": WarningKind(("one-outcome",), ("adjustment was done", "prob = ")),
}


def through_count_pi(case: Case) -> Case | None:
    """Return the call of `count_pi` that must give the same as this one, or None if there is no such call."""
    for functions in FUNCTIONS.values():
        for model, function in functions.items():
            if function == case.function:
                return replace(case, function="count_pi", arguments={"model": model, **case.arguments})
    return None


def _kinds_of_r_warnings(texts: list[str]) -> list[str]:
    """Return the kinds among the warnings that R gave. Those of predintpy come as their codes."""
    all_text = "\n".join(texts)
    names = []
    for name, kind in WARNING_KINDS.items():
        if any(words in all_text for words in kind.r_words) or set(texts) & set(kind.our_codes):
            names.append(name)
    return names


def _kinds_of_our_warnings(caught: list[warnings.WarningMessage]) -> list[str]:
    """Return the kinds among the warnings that Python gave."""
    codes = {getattr(record.message, "code", "") for record in caught}
    return [name for name, kind in WARNING_KINDS.items() if codes.intersection(kind.our_codes)]


def tolerance(case: Case, quantity: str) -> Tolerance:
    """Return the largest difference that counts as agreement."""
    centre = "y_star_hat" if quantity in ("lower", "upper") else ""
    return Tolerance(_relative_tolerance(case.function, quantity), centre=centre)


def _relative_tolerance(function: str, quantity: str) -> float:
    if quantity in _EXACT:
        return 0.0
    if function == "lmer_bs":
        return _LMER_DRAWS
    for start, allowed in _ITERATED.items():
        if function.startswith(start):
            return allowed * _LOOSER.get(quantity, 1)
    return _ROUNDING


def r_answer(case: Case, *, package: str = "predint", repair: str = "") -> Answer:
    """Make the call in R, and return its quantities and the kinds of its warnings.

    `package` has the functions with predint's names. `repair` names a file of this folder, whose R function evaluates
    the call with one of R's faults taken away.
    """
    around = r_session.source(__package__, repair) if repair else "function(code, ...) code"
    code = f"function(...) ({r_session.source(__package__, 'harness.R')})(..., around = {around})"
    call = _for_r(case.function, case.arguments)
    answer = r_session.call(
        code, package=package, call=call, seed=case.seed, fields=list(INTERVAL_FIELDS), last_draws=LAST_DRAWS
    )
    if "warnings" in answer:
        answer["warnings"] = _kinds_of_r_warnings(answer["warnings"])
    return answer


def _for_r(function: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Return a call under R's names: our `lambda_` is its `lambda`. A function that would plot is told not to."""
    in_r: dict[str, Any] = {}
    if function in _TRACED or function.startswith("lmer_pi_"):
        in_r["traceplot"] = False
    for name, value in arguments.items():
        is_call = isinstance(value, dict) and "call" in value
        in_r[name.removesuffix("_")] = _for_r(value["call"], value["arguments"]) if is_call else value
    return {"call": function, "arguments": in_r}


def python_answer(case: Case, *, strict: bool = False) -> Answer:
    """Make the call in Python, and return its quantities and the kinds of its warnings.

    If the call is refused, the answer is only the outcome "error". With `strict`, the refusal is raised instead.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = _call(case.function, case.arguments, RStream(case.seed))
        except PredintError:
            if strict:
                raise
            return {"outcome": REFUSED}
    answer: Answer = {"outcome": ["result"], "warnings": _kinds_of_our_warnings(caught)}
    for name, values in _quantities(case.function, result).items():
        answer[name] = np.ravel(values).tolist()
    return answer


def _call(function: str, arguments: dict[str, Any], stream: RStream) -> Any:
    """Call our function of this name. Nested calls come first, and all draw from the one stream, as in R."""
    keywords = {name: _decode(value, stream) for name, value in arguments.items()}
    if function in STREAM:
        return getattr(stream, function)(**keywords)
    if function in DRAWING:
        keywords["rng"] = stream
    module = next(module for module in _MODULES_OF_FUNCTIONS if hasattr(module, function))
    return getattr(module, function)(**keywords)


def _decode(value: Any, stream: RStream) -> Any:
    """Return an argument of a case as our functions take it."""
    if not isinstance(value, dict):
        return value
    if "call" in value:
        return _call(value["call"], value["arguments"], stream)
    if "table" in value:
        return pd.DataFrame(value["table"])
    if "matrices" in value:
        return value["matrices"]
    return value["rows"]


def _quantities(function: str, result: Any) -> dict[str, Any]:
    """Return the parts of a result that are compared, by name. `harness.R` picks the same ones in R."""
    if isinstance(result, PredictionInterval):
        return _quantities_of_interval(result)
    if isinstance(result, Bootstrap):
        return {"bs_futdat": _by_column(result.bs_futdat), "bs_histdat": _by_column(result.bs_histdat)}
    if isinstance(result, LmerFit):
        return {"mu": result.mu, "pred_se": result.pred_se, "terms": list(result.variances)}
    if isinstance(result, pd.DataFrame | pd.Series):
        return dict(result.items())
    if function in STREAM:
        return {"draws": result[-LAST_DRAWS:]}
    return {"value": result}


def _quantities_of_interval(interval: PredictionInterval) -> dict[str, Any]:
    """Return an interval's numbers and limits, and the names of its fields and of its summary's columns."""
    summary = interval.summary()
    quantities = {name: interval[name] for name in INTERVAL_FIELDS if name in interval}
    quantities.update(interval.to_frame().items())
    quantities["fields"] = sorted(interval.keys())
    quantities["summary columns"] = list(summary.columns)
    if "cover" in summary:
        quantities["cover"] = summary["cover"].astype(float)
    return quantities


def _by_column(tables: Sequence[pd.DataFrame]) -> list[Any]:
    """Return the cells of each table column by column, which is R's order."""
    return [table.to_numpy().T for table in tables]
