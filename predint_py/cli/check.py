from typing import Annotated

from typer import Argument, Exit, Option

from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, Rows, SimultaneousOption
from predint_py.cli.output import say, show


def check(
    saved: Annotated[str, Argument(metavar="BASELINE.json", help="From predint limits --save.")],
    recipe: Rows,
    file: Annotated[
        list[str] | None, Argument(metavar="[NEW_FILE]...", help="Default: the rows after the baseline period.")
    ] = None,
    simultaneous: SimultaneousOption = None,
    strict: Annotated[bool, Option("--strict", help="Also exit 1 if any current row was left out.")] = False,
    summary: Annotated[bool, Option("--summary", help="Only the observed and expected numbers outside.")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Check new counts against a saved baseline. Exits 1 if any is outside, or could not be checked.

    The columns are those of the baseline, unless they are named here.
    """
    from predint_py.limits.check import verdicts_of
    from predint_py.limits.verdicts import brief

    result = inputs.check_file(inputs.load(saved), file, recipe, simultaneous=simultaneous, strict=strict)
    if not summary:
        show(result.to_frame(), format, brief=brief(verdicts_of(result)))
    if summary or format is Format.table:
        show(result.summary(), format, title=None if summary else " ")
    if strict and (left_out := verdicts_of(result).left_out):
        say(f"--strict fails on the {left_out:,} current row{'s' * (left_out > 1)} left out.")
    raise Exit(0 if result.passed else 1)
