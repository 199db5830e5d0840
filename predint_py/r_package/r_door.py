"""What the R package asks of the R door. Each call gives the numbers, and R puts them into predint's objects."""

from typing import Any

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.calibration.bisection import Search
from predint_py.compat.result import PredictionInterval, searches_of
from predint_py.compat.search import coefficients, search_resamples

_COMPUTED = ("y_star_hat", "pred_se", "q", "lambda", "pi", "phi", "kappa", "rho", "mu", "pred_var")


def interval(name: str, **arguments: Any) -> dict[str, Any]:
    result: PredictionInterval = _call(name, arguments)
    fields = {field: result[field] for field in _COMPUTED if field in result}
    return fields | {"limits": dict(result.prediction.items()), "searches": _traces(searches_of(result))}


def counts(name: str, **arguments: Any) -> Any:
    return _call(name, arguments).to_numpy(dtype=float)[:, 0]


def pi_rho_est(dat: Any) -> dict[str, float]:
    return dict(pi.pi_rho_est(dat).items())


def lmer_bs(**arguments: Any) -> Any:
    return _call("lmer_bs", arguments).T


def boot_predint(family: str, fields: dict[str, Any], nboot: int, adjust: str, rng: Any) -> dict[str, Any]:
    from predint_py.compat.resampling import resample

    future, history = resample(family, fields, nboot, adjust, rng)
    return {"future": future.counts.T, "history": history.counts.T}


def bisection(**arguments: Any) -> dict[str, Any]:
    searches = search_resamples(**arguments)
    return {"q": coefficients(searches)[0], "searches": _traces(searches)}


def _call(name: str, arguments: dict[str, Any]) -> Any:
    if "lambda" in arguments:
        arguments["lambda_"] = arguments.pop("lambda")
    if "model" in arguments:
        arguments["model"] = _fit(**arguments["model"])
    return getattr(pi, name)(**arguments)


def _fit(response: pd.DataFrame, codes: pd.DataFrame, terms: dict[str, Any], variances: Any, **estimates: Any) -> Any:
    """`codes` has the terms in lme4's order, and `terms` has their columns in the formula's."""
    from predint_py.compat.lmer_fit import from_estimates
    from predint_py.models.random_effects.formula import Term

    listed = [Term(name, tuple(columns)) for name, columns in terms.items()]
    levels = {name: values.to_numpy() - 1 for name, values in codes.items()}
    return from_estimates(response.iloc[:, 0], listed, levels, variances=np.array(variances, float), **estimates)


def _traces(searches: dict[str, Search]) -> dict[str, Any]:
    return {
        side: {"trace": np.array(each.trace), "target": float(each.target), "tolerance": float(each.tolerance)}
        for side, each in searches.items()
    }
