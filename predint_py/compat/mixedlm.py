"""A fitted statsmodels MixedLM as a `model`. Its design is taken over and fitted anew by REML."""

from itertools import chain, combinations, count
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.compat.lmer_design import in_draw_order, level_codes
from predint_py.compat.lmer_fit import LmerFit, columns_of, fit_design
from predint_py.errors import refusal
from predint_py.stats.models.random_effects.fit import RESIDUAL
from predint_py.stats.models.random_effects.formula import Term
from predint_py.tables.table import Table


def as_fit(model: Any) -> LmerFit:
    """Return the `model` argument as a fit of our own. Refuse it unless it is from `lmer`, or a fitted MixedLM."""
    if isinstance(model, LmerFit):
        return model
    mixed = getattr(model, "model", None)
    if not hasattr(mixed, "exog_vc"):  # This tells a MixedLM without importing statsmodels.
        text = "{option.model} must come from lmer, or be a fitted statsmodels MixedLM, not a {kind}."
        raise refusal("not-a-mixed-model", text, kind=type(model).__name__)
    return _from_mixedlm(mixed)


def _from_mixedlm(mixed: Any) -> LmerFit:
    """Return our fit of a MixedLM's design. Refuse it if two random terms group the rows in the same way.

    Where columns of its data define a term, the term gets their names and lme4's order of levels. Any other term keeps
    the MixedLM's own levels. `endog` is statsmodels' name for the response.
    """
    partitions = _partitions(mixed)
    data = getattr(mixed.data, "frame", None)
    if data is None or len(data) != len(mixed.endog):
        data = pd.DataFrame(index=range(len(mixed.endog)))  # No columns are known to match the fitted rows.
    response = str(mixed.endog_names)
    data = pd.DataFrame(data).drop(columns=response, errors="ignore").reset_index(drop=True)
    terms = [_term(name, codes, data) for name, codes in partitions]
    columns = [frozenset(term.columns) for term in terms if term.columns]
    if len(set(columns)) < len(columns):
        raise refusal("repeated-term", "Two random terms of the MixedLM group the rows in the same way. Remove one.")
    terms = _named_apart(terms)
    codes = {}
    for term, (_, mixedlm_codes) in zip(terms, partitions, strict=True):
        if term.columns:
            codes[term.name] = level_codes(Table.of(data), [term])[term.name]
        else:
            codes[term.name] = mixedlm_codes
    used = data[columns_of(terms)].copy()
    used.insert(0, response, mixed.endog)
    return fit_design(used, response, terms, in_draw_order(codes))


def _partitions(mixed: Any) -> list[tuple[str, Array]]:
    """Return each random term's name, which need not be unique, and its level in each row.

    A MixedLM has two kinds of random term. One is an intercept for each of its `groups`, which it has if `k_re` is not
    0. The others are the variance components in `exog_vc`, each of which has a 0/1 matrix for every group, and so is
    nested in the groups. A model with any slope is refused.
    """
    _only_intercept(mixed.exog, mixed.exog_names, "fixed")
    _, group = np.unique(mixed.groups, return_inverse=True)
    partitions = []
    if mixed.k_re:
        _only_intercept(mixed.exog_re, mixed.data.exog_re_names, "random")
        partitions.append((str(mixed.data.exog_re_names[0]).removesuffix(" Var"), group))
    for name, matrices in zip(mixed.exog_vc.names, mixed.exog_vc.mats, strict=True):
        level = np.zeros(len(group), int)
        for label, matrix in zip(mixed.group_labels, matrices, strict=True):
            matrix = np.asarray(matrix.todense() if hasattr(matrix, "todense") else matrix)
            if not np.isin(matrix, (0, 1)).all() or (matrix.sum(axis=1) != 1).any():
                text = "The variance component {name!r} is not supported. Write it like '0 + C(column)'."
                raise refusal("unsupported-term", text, name=name)
            level[mixed.row_indices[label]] = matrix.argmax(axis=1)
        group_and_level = group * (level.max() + 1) + level  # Each pair of the two gets a number of its own.
        _, codes = np.unique(group_and_level, return_inverse=True)
        partitions.append((str(name), codes))
    return partitions


def _named_apart(terms: list[Term]) -> list[Term]:
    """Return the terms with unique names, since variances are kept by name. A second "run" becomes "run.1"."""
    taken, apart = {RESIDUAL}, []
    for term in terms:
        names = chain([term.name], (f"{term.name}.{number}" for number in count(1)))
        free_name = next(name for name in names if name not in taken)
        apart.append(Term(free_name, term.columns))
        taken.add(free_name)
    return apart


def _only_intercept(matrix: Array, names: list[str], kind: str) -> None:
    """Refuse a "fixed" or "random" design matrix that has anything but a single column of 1s."""
    for place, name in enumerate(names):
        is_intercept = place == 0 and (matrix[:, place] == 1).all()
        if not is_intercept:
            text = "The {kind} term {name!r} is not supported. The model may have only intercepts."
            raise refusal("unsupported-term", text, kind=kind, name=name)


def _term(name: str, codes: Array, data: pd.DataFrame) -> Term:
    """Return the term with the fewest columns that group the rows as `codes` does, so that new data can be matched.

    A candidate is a column without gaps that is constant within each level. Those that the term's name mentions are
    tried first. Candidates define the term if they have as many combinations as it has levels. If no three or fewer do,
    the term has no columns.
    """
    levels = codes.max() + 1
    constant = data.groupby(codes).nunique(dropna=False).max() == 1
    complete = data.notna().all()
    candidates = sorted(data.columns[constant & complete], key=lambda column: column not in name.split(":"))
    for size in (1, 2, 3):
        for columns in combinations(candidates, size):
            if len(data[list(columns)].drop_duplicates()) == levels:
                return Term(":".join(map(str, columns)), columns)
    return Term(name, ())
