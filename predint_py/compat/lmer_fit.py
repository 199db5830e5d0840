"""`lmer`: the fit that the random-effects intervals start from."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.compat.lmer_design import level_codes
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.stats.models.random_effects.fit import fit_components
from predint_py.stats.models.random_effects.formula import Term, parse
from predint_py.stats.models.random_effects.maximum_likelihood import MaximumLikelihood
from predint_py.stats.models.random_effects.reml import Reml
from predint_py.stats.models.random_effects.response import Transformation
from predint_py.tables.column import Column
from predint_py.tables.table import Table

_MOST_ROWS_NAMED = 5


@dataclass(frozen=True, repr=False, eq=False)
class LmerFit:
    """A fit of random intercepts, made by :func:`lmer`.

    Attributes
    ----------
    mu, var_mu
        The intercept and its variance.
    variances
        The variance of each term, under lme4's names, and of the "Residual".
    response, histdat
        The name of the response, such as "y" or "log(y)", and a table of its values and the terms' columns.
    """

    mu: float
    var_mu: float
    variances: dict[str, float]
    response: str
    histdat: pd.DataFrame
    _terms: list[Term]
    _codes: dict[str, Array]  # Each row's level of each term, counted from 0.
    _fitter: Reml | MaximumLikelihood  # Refits resamples by the criterion that gave this fit.
    _transformation: Transformation | None = None  # It is None if the response is a column of the data.

    @property
    def pred_se(self) -> float:
        """The standard error of prediction for one new value.

        It is the square root of `var_mu` plus all `variances` (Menssen and Schaarschmidt 2022).
        """
        return math.sqrt(self.var_mu + sum(self.variances.values()))

    def summary(self) -> pd.DataFrame:
        """The number of levels, the variance and the standard deviation of each term and of the residual."""
        levels = [int(codes.max()) + 1 for codes in self._codes.values()] + [len(self.histdat)]
        variances = np.array(list(self.variances.values()))
        return pd.DataFrame({"levels": levels, "variance": variances, "sd": np.sqrt(variances)}, list(self.variances))

    def __repr__(self) -> str:
        singular = ", singular" if min(self.variances.values()) == 0 else ""
        criterion = "REML" if isinstance(self._fitter, Reml) else "Maximum likelihood"
        estimate = f"mu = {self.mu:.6g}, standard error {self.var_mu**0.5:.4g}"
        return f"{criterion} fit of {self.response}{singular}: {estimate}\n\n{self.summary()}"


def lmer(formula: str, data: Any, REML: bool = True) -> LmerFit:
    """Fit an intercept and random intercepts by REML, or with ``REML=False`` by maximum likelihood.

    `formula` is in lme4's syntax, with terms ``(1|a)``, ``(1|a:b)`` and ``(1|a/b)``. The data may be unbalanced,
    and a variance may come out as 0.

    The response may be transformed, as in ``log(y + 1)`` or ``I(100 * y / n)``, with ``+ - * / ^`` and the functions
    log, log10, log2, log1p, exp, sqrt, abs, asin and I. Estimates and intervals are then on that scale, as in R.

    Examples
    --------
    >>> lmer("y ~ (1|run)", {"y": [1, 3, 6, 8], "run": [1, 1, 2, 2]}).summary()["variance"].round(6).to_dict()
    {'run': 11.5, 'Residual': 2.0}
    """
    response, terms = parse(formula)
    if not isinstance(REML, bool | np.bool_):
        raise refusal("not-true-or-false", "REML must be True or False, not {value!r}.", "REML", value=REML)
    table = Table.of(data)
    if not len(table):
        raise refusal("no-rows", "{option.data} has no rows.")
    if isinstance(response, Transformation):
        transformation, name = response, response.name
        used = {name: transformed(table, transformation)}
    else:
        transformation, name = None, response
        used = {name: table.column(name, "the formula").cells}
    used |= {column: table.column(column, "the formula").cells for column in columns_of(terms)}
    fit = fit_design(pd.DataFrame(used).copy(), name, terms, level_codes(table, terms), reml=bool(REML))
    return replace(fit, _transformation=transformation)


def transformed(table: Table, response: Transformation) -> pd.Series:
    """Return the response of each row. Refuse a row that has none, where lme4 would drop it or fail."""
    columns = {name: response_values(table.column(name, "the formula")) for name in response.columns}
    values = response.apply(columns)
    undefined = ~np.isfinite(values)
    if undefined.any():
        first = int(undefined.argmax())
        text = "The response {response} is undefined in {rows}. In {row}, {cells}. "
        if undefined.sum() == 1:
            text = "The response {response} is undefined in {row}, where {cells}. "
        if response.takes_logarithm:
            text += "Only a number above 0 has a logarithm. "
        raise refusal(
            "undefined-response",
            text + "Correct the data, or choose another transformation.",
            response=response.name,
            rows=table.rows(undefined, _MOST_ROWS_NAMED),
            row=table.row(first),
            cells=Listed([f"{name} is {numbers[first]:g}" for name, numbers in columns.items()]),
        )
    return pd.Series(values, table.index)


def with_response(table: Table, fit: LmerFit) -> pd.DataFrame:
    """Return a copy of the new data, with a transformed response added as the first column if they give it.

    A column with the response's own name, such as "log(y)", holds it already, which is what predint asks for. Otherwise
    it is computed as for the history. New data that have none of its columns, but for the terms', are only a design.
    """
    frame = table.frame.copy()
    if fit._transformation is None or table.has(fit.response):
        return frame
    measured = set(fit._transformation.columns) - set(columns_of(fit._terms))
    if any(table.has(name) for name in measured):
        frame.insert(0, fit.response, transformed(table, fit._transformation).to_numpy())
    return frame


def columns_of(terms: list[Term]) -> list[str]:
    """Return the columns that these terms use, each once."""
    columns: list[str] = []
    for term in terms:
        columns += term.columns
    return list(dict.fromkeys(columns))


def from_estimates(
    response: pd.Series, terms: list[Term], codes: dict[str, Array], mu: float, var_mu: float, variances: Floats,
    *, reml: bool,
) -> LmerFit:  # fmt: skip
    """Return a fit that has the estimates which lme4 made in the user's R session, in place of our own.

    Even a tiny difference between the two matters. A term whose variance is just above 0 uses up random draws, and one
    whose variance is 0 does not, so all later draws would differ from R's. `reml` says whether lme4 fitted by REML or
    by maximum likelihood. The resamples are refitted in the same way.
    """
    fit = fit_design(response.to_frame(), str(response.name), terms, codes)
    named = dict(zip(fit.variances, variances.tolist(), strict=True))
    fitter = fit._fitter if reml else MaximumLikelihood(list(codes.values()))
    return replace(fit, mu=mu, var_mu=var_mu, variances=named, _fitter=fitter)


def response_values(column: Column) -> Floats:
    """Return the response as numbers, and refuse a missing one."""
    values = column.numbers("response", used=True)
    problem, remedy = "the response is missing or infinite", "Fill it in, or remove the row."
    column.refuse(~np.isfinite(values), "missing-response", problem, remedy)
    return values


def fit_design(
    frame: pd.DataFrame, response: str, terms: list[Term], codes: dict[str, Array], *, reml: bool = True
) -> LmerFit:
    """Fit a column of the frame, given each row's level of each term."""
    values = response_values(Table.of(frame[response]).columns[0])
    fit = fit_components(values, codes, response, reml=reml)
    return LmerFit(fit.mu, fit.var_mu, fit.variances, response, frame, terms, codes, fit.fitter)
