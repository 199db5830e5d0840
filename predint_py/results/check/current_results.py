"""Finding the current results that a check, a status, a chart or a report is about."""

from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._options import given
from predint_py.errors import refusal
from predint_py.messages import Listed, Option
from predint_py.results.check import judging
from predint_py.results.check.clusters import Request
from predint_py.results.check.new_tables import judge_table
from predint_py.results.check.result import Check, verdicts_of
from predint_py.results.check.verdicts import Checked, in_use
from predint_py.results.limits import picking
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.tables.recipe import ROWS, Recipe


def current_results(
    fitted: Fitted, new: Any, own: Recipe, request: Request, **settings: Any
) -> tuple[Fitted, Checked | None]:
    """Return the strata that `own.where` picks, with these settings, and their current results if there are any.

    `new` is a table, a check that was made earlier, or None for the rows after the baseline period.
    """
    is_table = not (new is None or isinstance(new, Check))
    if not is_table and (names := [name for name in given(own, ROWS) if name != "where"]):
        text = "{names} can only be given together with new data."
        raise refusal("option-without-new-data", text, names=Listed([*map(Option, names)]))
    fitted = picking.pick(replace(fitted, settings=fitted.settings.changed(**settings)), own.where, with_rows=is_table)
    if isinstance(new, Check):
        return _of_check(fitted, verdicts_of(new), request, settings, picked=own.where is not None)
    return fitted, judge_table(fitted, new, own, request) if is_table else judging.judge_later(fitted, request)


def _of_check(
    fitted: Fitted, check: Checked, request: Request, settings: dict[str, Any], *, picked: bool
) -> tuple[Fitted, Checked | None]:
    """Return an earlier check's results for these strata. Its settings hold where the user gives no others."""
    if check.identity != fitted.identity():
        text = "This check was made against other limits. Pass the new data, or a check of these limits."
        raise refusal("check-of-other-limits", text, "new")
    fitted = replace(fitted, settings=replace(check.settings, assess=fitted.settings.assess).changed(**settings))
    if not check.current:
        return fitted, None
    clusters, known = check.data.clusters, fitted.latest()
    chosen = np.array([plain_key(key) in known for key in clusters.keys])
    if not picked or chosen.all():
        return fitted, replace(check, settings=fitted.settings, trust=judging.trust(fitted, clusters))
    data = replace(check.data, clusters=picking.of_strata(clusters, chosen))
    if not len(data.clusters):
        raise refusal("no-result-selected", "No current result meets all conditions of {option.where}.", "where")
    request = replace(request, simultaneous=check.options.simultaneous)
    left_out = check.left_out + int((in_use(clusters) & ~chosen[clusters.stratum]).sum())
    again = judging.judge_current(fitted, data, request, check.unjudged)
    kept = {name: getattr(check, name) for name in ("later", "strict", "revisions", "repeats", "taken_out")}
    scope = tuple(fitted.name(key) for key in data.clusters.keys)
    return fitted, replace(again, left_out=left_out, scope=scope, **kept)
