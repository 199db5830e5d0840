"""Finding the current results that a check, a status, a chart or a report is about."""

from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._options import given
from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Listed, Option
from predint_py.results.check import judging
from predint_py.results.check.checked import Checked, in_use
from predint_py.results.check.clusters import Request
from predint_py.results.check.new_tables import judge_table
from predint_py.results.check.result import Check, checked_of
from predint_py.results.limits import picking
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.tables.recipe import ROWS, Recipe


def current_results(
    fitted: Fitted, new: Any, recipe: Recipe, request: Request, **settings: Any
) -> tuple[Fitted, Checked | None]:
    """Return the strata that `recipe.where` picks, with these settings, and their current results if there are any.

    `new` is a table, a check that was made earlier, or None for the rows after the baseline period.
    """
    is_table = not (new is None or isinstance(new, Check))
    if not is_table:
        _refuse_options_of_table(recipe)
    fitted = replace(fitted, settings=fitted.settings.changed(**settings))
    fitted = picking.pick(fitted, recipe.where, with_rows=is_table)
    if is_table:
        return fitted, judge_table(fitted, new, recipe, request)
    if new is None:
        return fitted, judging.judge_later(fitted, request)
    return _of_check(fitted, checked_of(new), request, settings, picked=recipe.where is not None)


def _refuse_options_of_table(recipe: Recipe) -> None:
    """Refuse options that say how to read a table, where none was given. Only `where` has a use without one."""
    options = [Option(name) for name in given(recipe, ROWS) if name != "where"]
    if options:
        text = "{names} can only be given together with new data."
        raise refusal("option-without-new-data", text, names=Listed(options))


def _of_check(
    fitted: Fitted, check: Checked, request: Request, settings: dict[str, Any], *, picked: bool
) -> tuple[Fitted, Checked | None]:
    """Return the limits with an earlier check's settings, and that check's current results for the strata of `fitted`.

    Any `settings` that the user gives now come first. `picked` says whether the user chose strata with `where`. The
    results are None if the check was of the history itself. A check against other limits is refused.
    """
    if check.identity != fitted.identity():
        text = "This check was made against other limits. Pass the new data, or a check of these limits."
        raise refusal("check-of-other-limits", text, "new")
    settings_of_check = replace(check.settings, assess=fitted.settings.assess)
    fitted = replace(fitted, settings=settings_of_check.changed(**settings))
    if not check.current:
        return fitted, None
    clusters, strata = check.data.clusters, fitted.latest()
    is_picked = np.array([plain_key(key) in strata for key in clusters.keys])
    if not picked or is_picked.all():
        return fitted, replace(check, settings=fitted.settings, trust=judging.trust(fitted, clusters))
    return fitted, _of_some_strata(fitted, check, is_picked, request)


def _of_some_strata(fitted: Fitted, check: Checked, is_picked: Array, request: Request) -> Checked:
    """Judge the picked strata of an earlier check again. The results of the others count as left out by the user.

    `is_picked` has an entry for each stratum of the check. It is refused if the picked strata have no results.
    """
    clusters = check.data.clusters
    data = replace(check.data, clusters=picking.of_strata(clusters, is_picked))
    if not len(data.clusters):
        raise refusal("no-result-selected", "No current result meets all conditions of {option.where}.", "where")
    request = replace(request, simultaneous=check.options.simultaneous)
    not_picked = int((in_use(clusters) & ~is_picked[clusters.stratum]).sum())
    return replace(
        judging.judge_current(fitted, data, request, check.unjudged),
        left_out=check.left_out + not_picked,
        scope=tuple(fitted.name(key) for key in data.clusters.keys),
        later=check.later,
        strict=check.strict,
        revisions=check.revisions,
        repeats=check.repeats,
        taken_out=check.taken_out,
    )
