from typing import Annotated

from typer import Argument, Exit, Option

import predint_py as pi
from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, GroupOption, Reading, Rows, SimultaneousOption
from predint_py.cli.output import show


def check(
    saved: Annotated[str, Argument(metavar="BASELINE.json", help="From predint limits --save.")],
    rows: Rows,
    reading: Reading,
    file: Annotated[
        str | None, Argument(metavar="NEW_FILE", help="Default: the rows after the baseline period.")
    ] = None,
    group: GroupOption = None,
    simultaneous: SimultaneousOption = None,
    summary: Annotated[bool, Option("--summary", help="Only the observed and expected numbers outside.")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Check new counts against a saved baseline. Exits 1 if any is outside, or could not be checked.

    The columns are those of the baseline, unless they are named here.
    """
    limits = pi.load_limits(saved)
    if file is None:
        result = limits.check(simultaneous=simultaneous, **rows.given(), **({"group": group} if group else {}))
    else:
        result = inputs.check_file(limits, file, rows, reading, group=group, simultaneous=simultaneous)
    if not summary:
        show(result.to_frame(), format, brief=result._brief())
    if summary or format is Format.table:
        show(result.summary(), format, title=None if summary else " ")
    raise Exit(0 if result.passed else 1)
