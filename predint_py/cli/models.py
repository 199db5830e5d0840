"""`predint models`: the installed models, and the conformance kit."""

from typing import Annotated

from typer import Exit, Option

import predint_py as pi
from predint_py.cli.options import Format, FormatOption
from predint_py.cli.output import show


def models(
    check: Annotated[str | None, Option(metavar="NAME", help="Run the conformance kit on this model.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """List the installed models, or check one. Exits 1 if a check fails."""
    if check is None:
        show(pi.list_models(), format)
        return
    results = pi.testing.check_model(check, raise_on_failure=False)
    show(results, format)
    if not results["passed"].all():
        raise Exit(1)
