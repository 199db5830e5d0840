from typing import Annotated

from typer import Argument, Exit, Option

from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, PerOption, Rows, RulesOption, SimultaneousOption, WorkersOption
from predint_py.cli.output import show, tell


def check(
    saved: Annotated[str, Argument(metavar="BASELINE.json", help="From predint limits --save.")],
    recipe: Rows,
    file: Annotated[
        list[str] | None, Argument(metavar="[NEW_FILE]...", help="Default: the rows after the baseline period.")
    ] = None,
    simultaneous: SimultaneousOption = None,
    strict: Annotated[
        bool, Option("--strict", help="Also exit 1 on a left-out row, a finding about the history, or a shift.")
    ] = False,
    rules: RulesOption = None,
    per: PerOption = None,
    workers: WorkersOption = None,
    summary: Annotated[
        bool, Option("--summary", help="Only the observed and expected numbers outside, and totals.")
    ] = False,
    format: FormatOption = Format.table,
) -> None:
    """Check new counts against a saved baseline. Exits 1 if any is outside, or could not be checked.

    The columns are those of the baseline, unless they are named here.
    """
    from predint_py.limits.check import verdicts_of
    from predint_py.limits.views.check_frames import brief

    limits = inputs.load(saved, workers=workers)
    result = inputs.check_file(limits, file, recipe, simultaneous=simultaneous, strict=strict, rules=rules, per=per)
    if not summary:
        show(result.to_frame(), format, brief=brief(verdicts_of(result)))
    if summary or format is Format.table:
        show(result.summary(), format, title="" if summary else " ")
    if failures := result.failures:
        tell(f"The check fails: {'; '.join(failures)}.".replace("(strict)", "(--strict)"))
    raise Exit(1 if failures else 0)
