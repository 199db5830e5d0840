"""A call that both languages can make, as plain data, and our side's answer to it."""

import warnings
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from predint_py.compat import calibrated, lmer_fit, lmer_intervals, resampling, search, simple
from predint_py.compat.lmer_fit import LmerFit
from predint_py.compat.resampling import Bootstrap
from predint_py.compat.result import PredictionInterval
from predint_py.errors import PredintError
from predint_py.stats.sampling.r_stream import RStream

#: Quantities by name. "outcome" is ["result"] or ["error"], and "warnings" lists the kinds that came.
Answer: TypeAlias = dict[str, list[Any]]

INTERVAL_FIELDS = ("q", "y_star_hat", "pred_se", "lambda", "phi", "kappa", "pi", "rho", "mu", "pred_var", "m")
DRAWING = (
    "quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi", "rqpois", "rnbinom", "rqbinom", "rbbinom",
    "boot_predint", "lmer_pi_unstruc", "lmer_pi_futvec", "lmer_pi_futmat", "lmer_bs",
)  # fmt: skip
STREAM = ("runif", "rnorm", "rexp", "rgamma", "rpois", "rbeta", "rbinom", "sample")
LAST_DRAWS = 8  # of a long stream; they can only be right if every rejection before them was

#: The kinds of warning that both sides give: the codes of ours, and words by which to know R's.
WARNING_KINDS = {
    "no overdispersion": (("no-overdispersion",), ("underdispers", "under dispers", "under-dispers")),
    "search": (
        ("bisection-at-lowest", "bisection-at-highest", "bisection-unfinished"),
        ("many iterations", "quant_m", "delta_m"),
    ),
    "more future clusters": (("more-future-than-history",), ("more future",)),
    "unequal offsets": (("unequal-future-offsets",), ("offset differs",)),
    "futvec": (("design-of-futvec",), ("futvec",)),
    "one outcome": (("one-outcome",), ("adjustment was done", "prob = ")),
}


@dataclass(frozen=True)
class Case:
    """One call. Arguments are numbers, words, lists, and dicts with one key: "table", "matrices", "rows" or "call"."""

    name: str
    function: str
    arguments: dict[str, Any]
    seed: int = 1
    #: The reason for each quantity on which we differ from R on purpose. The case then asserts just that difference.
    intended: dict[str, str] = field(default_factory=dict)
    #: The largest relative size of an intended difference that depends on R's versions, and so may also be absent.
    bound: float | None = None
    #: Whether R fits each resample with `lmer` anew, in place of lme4's `refit`.
    fresh_refits: bool = False


def kinds_of_r_warnings(texts: list[str]) -> list[str]:
    """Return the kinds among the warnings that R gave."""
    return [kind for kind, (_, words) in WARNING_KINDS.items() if any(word in text for word in words for text in texts)]


def python_answer(case: Case, *, strict: bool = False) -> Answer:
    """Make the call in Python. With `strict` an error is raised, and otherwise it is the answer."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = _call(case.function, case.arguments, RStream(case.seed))
        except PredintError:
            if strict:
                raise
            return {"outcome": ["error"]}
    found = {name: np.ravel(values).tolist() for name, values in _quantities(case.function, result).items()}
    given = {getattr(record.message, "code", "") for record in caught}
    kinds = [kind for kind, (codes, _) in WARNING_KINDS.items() if given.intersection(codes)]
    return {"outcome": ["result"], "warnings": kinds, **found}


def _call(function: str, arguments: dict[str, Any], stream: RStream) -> Any:
    decoded = {name: _decode(value, stream) for name, value in arguments.items()}
    if function in STREAM:
        return getattr(stream, function)(**decoded)
    modules = (calibrated, lmer_fit, lmer_intervals, resampling, search, simple)
    home = next(module for module in modules if hasattr(module, function))
    return getattr(home, function)(**decoded, **({"rng": stream} if function in DRAWING else {}))


def _decode(value: Any, stream: RStream) -> Any:
    if not isinstance(value, dict):
        return value
    if "call" in value:
        return _call(value["call"], value["arguments"], stream)
    return pd.DataFrame(value["table"]) if "table" in value else value.get("matrices", value.get("rows"))


def _quantities(function: str, result: Any) -> dict[str, Any]:
    """Return the parts of a result that are compared, by name."""
    if isinstance(result, PredictionInterval):
        table = result.summary()
        found = {name: result[name] for name in INTERVAL_FIELDS if name in result} | dict(result.to_frame().items())
        found |= {"fields": sorted(result.keys()), "summary columns": list(table.columns)}
        return found | ({"cover": table["cover"].astype(float)} if "cover" in table else {})
    if isinstance(result, Bootstrap):
        return {name: [table.to_numpy().T for table in tables] for name, tables in vars(result).items()}
    if isinstance(result, LmerFit):
        return {"mu": result.mu, "pred_se": result.pred_se, "terms": list(result.variances)}
    if isinstance(result, pd.DataFrame | pd.Series):
        return dict(result.items())
    return {"draws": result[-LAST_DRAWS:]} if function in STREAM else {"value": result}
