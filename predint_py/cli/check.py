from typing import Annotated

from typer import Argument, Exit, Option

from predint_py.cli import inputs
from predint_py.cli.options import Checking, DetailsOption, Format, FormatOption, Rows
from predint_py.cli.output import say_afterwards, show, warned_of
from predint_py.messages import Listed, Message
from predint_py.present import Document


def check(
    saved: Annotated[str, Argument(metavar="BASELINE.json", help="From predint limits --save.")],
    recipe: Rows,
    options: Checking,
    file: Annotated[
        list[str] | None, Argument(metavar="[NEW_FILE]...", help="Default: the rows after the baseline period.")
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Also exit 1 on a left-out row, a finding about the history, or a shift.")
    ] = False,
    summary: Annotated[
        bool, Option("--summary", help="Only the observed and expected numbers outside, and totals.")
    ] = False,
    details: DetailsOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Check new results against a saved baseline. Exits 1 if any is outside, or could not be checked.

    The columns are those of the baseline, unless they are named here.
    """
    from predint_py.results.check.result import checked_of
    from predint_py.results.views.check_tables import check_document, summary_table

    limits = inputs.load(saved, workers=options.workers)
    result = inputs.check_file(
        limits, file, recipe, strict=strict, simultaneous=options.simultaneous, rules=options.rules, per=options.per
    )
    if format is not Format.table:
        show(result.summary() if summary else result.to_frame(), format)
    elif summary:
        first_sentence = result.headline[0]
        show(None, format, Document.of(first_sentence, summary_table(checked_of(result))))
    else:
        show(None, format, check_document(checked_of(result), details=details, said_elsewhere=warned_of()))
    failures = result.failures
    if failures:
        why = Listed(failures, separator="; ", last="; ")
        say_afterwards(Message("check-fails", "The check fails: {why}.", why=why))
    raise Exit(1 if failures else 0)
