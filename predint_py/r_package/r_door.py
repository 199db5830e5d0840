"""predint's functions, as the R package calls them. Each gives the numbers, and R puts them into predint's objects.

Each function imports what only it needs, since a short script spends most of its time on imports.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

import predint_py as pi
from predint_py import _arguments as arguments
from predint_py.compat import families
from predint_py.compat.interval_numbers import calibrate, centre_and_se, limits_by_side
from predint_py.compat.search import Settings, coefficients, search_resamples
from predint_py.stats import endpoints
from predint_py.stats.bisection import Search

if TYPE_CHECKING:
    import pandas as pd

#: The fields of an interval that R does not know already.
_COMPUTED = ("y_star_hat", "pred_se", "q", "lambda", "pi", "phi", "kappa", "rho", "mu", "pred_var", "estimates")


def plain_interval(family: str, history: Any, new: Any, adjust: str, rng: Any, **given: Any) -> dict[str, Any]:
    """Compute one of the four calibrated intervals for counts and proportions, without importing pandas.

    The result has the same fields as that of `interval`. `history` is a matrix that R has checked, with a column of
    counts and one of offsets or sizes. `given` has the arguments of `Settings`.
    """
    model = families.BY_NAME[family]
    settings = Settings(**given, traceplot=False)
    endpoint = endpoints.named(model.kind)
    counts, offsets = np.array(history.T, order="C")
    new = arguments.exposures(f"new{endpoint.offset_option}", new, sizes=endpoint.whole_offsets)
    params, searches = calibrate(model, counts, offsets, new, adjust, settings, rng)
    centre, se = centre_and_se(model, params, offsets, new)
    q = np.array(coefficients(searches))
    limits = limits_by_side(centre, se, q, settings.alternative)
    return {"y_star_hat": centre, "pred_se": se, "q": q, **params, "limits": limits, "searches": _traces(searches)}


def interval(name: str, **given: Any) -> dict[str, Any]:
    """Call our function of this name, and return its computed fields, its limits and the steps of its searches."""
    from predint_py.compat.result import searches_of

    result = _call(name, given)
    fields = {field: result[field] for field in _COMPUTED if field in result}
    return fields | {"limits": dict(result.prediction.items()), "searches": _traces(searches_of(result))}


def offset_word(model: str) -> str:
    """Return "offset" for a model of counts, and "size" for one of proportions."""
    return endpoints.named(pi.get_model(model).kind).offset_option


def counts(name: str, **given: Any) -> Any:
    """Call the sampler of this name, and return its counts."""
    return _call(name, given).to_numpy(dtype=float)[:, 0]  # The second column has offsets or failures.


def pi_rho_est(dat: Any) -> dict[str, float]:
    """Return the estimates of pi and rho by name."""
    return dict(pi.pi_rho_est(dat).items())


def lmer_bs(**given: Any) -> Any:
    """Return the draws with one column for each sample, as R has them."""
    return _call("lmer_bs", given).T


def boot_predint(family: str, fields: dict[str, Any], nboot: int, adjust: str, rng: Any) -> dict[str, Any]:
    """Return the counts of the future and of the historical resamples, with one column for each resample."""
    from predint_py.compat.resampling import resample

    model = families.BY_NAME.get(family) or pi.get_model(family)
    future, history = resample(model, fields, nboot, adjust, rng)
    return {"future": future.counts.T, "history": history.counts.T}


def bisection(**given: Any) -> dict[str, Any]:
    """Return the coefficient that the search finds on the user's resamples, and its steps."""
    searches = search_resamples(**given)
    return {"q": coefficients(searches)[0], "searches": _traces(searches)}


def _call(name: str, given: dict[str, Any]) -> Any:
    """Call one of predint's functions with R's arguments. A `model` is a name, or the parts of lme4's fit."""
    if "lambda" in given:
        given["lambda_"] = given.pop("lambda")
    if isinstance(given.get("model"), dict):
        given["model"] = _fit(**given["model"])
    return getattr(pi, name)(**given)


def _fit(
    response: "pd.DataFrame", codes: "pd.DataFrame", terms: dict[str, Any], variances: Any, **estimates: Any
) -> Any:
    """Return the fit that lme4 made in R as an `LmerFit`.

    `response` has one column. `codes` has each row's level of each random term, with the terms in lme4's order. `terms`
    has the names of each term's columns, with the terms in the order of the formula. `variances` and `estimates` are as
    for `from_estimates`.
    """
    from predint_py.compat.lmer_fit import from_estimates
    from predint_py.stats.models.random_effects.formula import Term

    listed = [Term(name, tuple(columns)) for name, columns in terms.items()]
    levels = {name: values.to_numpy() - 1 for name, values in codes.items()}  # R counts from 1.
    return from_estimates(response.iloc[:, 0], listed, levels, variances=np.array(variances, float), **estimates)


def _traces(searches: dict[str, Search]) -> dict[str, Any]:
    """Return what R needs in order to plot the search of each side."""
    traces = {}
    for side, search in searches.items():
        traces[side] = {
            "trace": np.array(search.trace),
            "target": float(search.target),
            "tolerance": float(search.tolerance),
        }
    return traces
