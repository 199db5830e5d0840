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
    """Return the `model` argument as a fit of our own."""
    if isinstance(model, LmerFit):
        return model
    mixed = getattr(model, "model", None)
    if not hasattr(mixed, "exog_vc"):
        text = "{option.model} must come from lmer, or be a fitted statsmodels MixedLM, not a {kind}."
        raise refusal("not-a-mixed-model", text, kind=type(model).__name__)
    return _from_mixedlm(mixed)


def _from_mixedlm(mixed: Any) -> LmerFit:
    """Return our fit of a MixedLM's design. Each term is matched to columns of its data, where some define it."""
    partitions = _partitions(mixed)
    data = getattr(mixed.data, "frame", None)
    if data is None or len(data) != len(mixed.endog):
        data = pd.DataFrame(index=range(len(mixed.endog)))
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
    """Return each random term's name, which need not be unique, and its level in each row."""
    _only_intercept(mixed.exog, mixed.exog_names, "fixed")
    group = np.unique(mixed.groups, return_inverse=True)[1]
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
        partitions.append((str(name), np.unique(group * (level.max() + 1) + level, return_inverse=True)[1]))
    return partitions


def _named_apart(terms: list[Term]) -> list[Term]:
    """Number the terms whose name is taken, since variances are kept by name."""
    taken, apart = {RESIDUAL}, []
    for term in terms:
        names = chain([term.name], (f"{term.name}.{number}" for number in count(1)))
        apart.append(Term(next(name for name in names if name not in taken), term.columns))
        taken.add(apart[-1].name)
    return apart


def _only_intercept(matrix: Array, names: list[str], kind: str) -> None:
    for place, name in enumerate(names):
        if place or (matrix[:, place] != 1).any():
            text = "The {kind} term {name!r} is not supported. The model may have only intercepts."
            raise refusal("unsupported-term", text, kind=kind, name=name)


def _term(name: str, codes: Array, data: pd.DataFrame) -> Term:
    """Find the fewest columns that group the rows as `codes` does, so that new data can be matched to the term."""
    levels = codes.max() + 1
    constant = data.groupby(codes).nunique(dropna=False).max() == 1
    candidates = sorted(data.columns[constant & data.notna().all()], key=lambda column: column not in name.split(":"))
    for size in (1, 2, 3):
        for columns in combinations(candidates, size):
            if len(data[list(columns)].drop_duplicates()) == levels:
                return Term(":".join(map(str, columns)), columns)
    return Term(name, ())
