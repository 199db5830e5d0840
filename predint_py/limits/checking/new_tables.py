"""Judging a table of new results against the limits."""

from typing import Any

from predint_py.errors import warn
from predint_py.history.new_data.current import shape_new
from predint_py.history.recipe import Recipe
from predint_py.limits.checking import judging
from predint_py.limits.checking.verdicts import Verdicts
from predint_py.limits.fitting import picking
from predint_py.limits.fitting.fitted import Fitted


def judge_table(fitted: Fitted, new: Any, own: Recipe, request: judging.Request) -> Verdicts:
    """Shape a table as its history was shaped, but for the options in `own`, and judge its clusters."""
    data = shape_new(new, fitted.history, picking.with_picked(fitted, own))
    for note in data.notes:
        warn(note)
    return judging.judge_new(fitted, data, request)
