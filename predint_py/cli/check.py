from typing import Annotated

from typer import Argument, Exit, Option

import predint_py as pi
from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, Rows, SimultaneousOption
from predint_py.cli.output import show


def check(
    saved: Annotated[str, Argument(metavar="BASELINE.json", help="From predint limits --save.")],
    recipe: Rows,
    file: Annotated[
        str | None, Argument(metavar="NEW_FILE", help="Default: the rows after the baseline period.")
    ] = None,
    simultaneous: SimultaneousOption = None,
    summary: Annotated[bool, Option("--summary", help="Only the observed and expected numbers outside.")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Check new counts against a saved baseline. Exits 1 if any is outside, or could not be checked.

    The columns are those of the baseline, unless they are named here.
    """
    from predint_py.limits.check import verdicts_of
    from predint_py.limits.verdicts import brief

    result = inputs.check_file(pi.load_limits(saved), file, recipe, simultaneous)
    if not summary:
        show(result.to_frame(), format, brief=brief(verdicts_of(result)))
    if summary or format is Format.table:
        show(result.summary(), format, title=None if summary else " ")
    raise Exit(0 if result.passed else 1)
