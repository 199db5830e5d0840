import warnings
from typing import Any

from typer import Exit

from predint_py.cli import inputs
from predint_py.cli.options import (
    BetterOption,
    DetailsOption,
    Format,
    FormatOption,
    History,
    Method,
    NewOption,
    SourceArgument,
    TargetOption,
)
from predint_py.cli.output import say_afterwards, show
from predint_py.errors import HistoryWarning


def status(
    file: SourceArgument,
    recipe: History,
    method: Method,
    new: NewOption = None,
    target: TargetOption = None,
    better: BetterOption = None,
    details: DetailsOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Show which strata need attention, the most urgent first.

    Exits 1 if a stratum is worse, changed or not judged.
    """
    from predint_py.results.limits.result import board_of

    current: Any = None  # A check, or a table of new results, or None for the history's own current rows.
    recipe_of_new = None
    with warnings.catch_warnings(action="ignore", category=HistoryWarning):  # The answer lists these findings.
        if method.simultaneous:  # Only a check can judge the current results together.
            limits, current = inputs.limits_and_check(file, new, recipe, method)
        elif new:
            limits, recipe_of_new = inputs.limits_for_new(file, new, recipe, method)
            current = limits.read_table(new[0] if len(new) == 1 else new, recipe=recipe_of_new)
        else:
            limits, _ = inputs.limits_for_new(file, new, recipe, method)
    board = board_of(limits, current, target=target, better=better, per=method.per, recipe=recipe_of_new)
    if new and not method.simultaneous:  # A simultaneous check has said already which new rows were used.
        say_afterwards(board.check.data.account())
    show(board.frame, format, board.document)
    raise Exit(0 if board.passed else 1)
