import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import predint_py as pi
from predint_py._outputs import VALIDATION
from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, Group, Rows
from predint_py.cli.output import progress, show


@dataclass
class Call(Group):
    """The flags for the call that is made on the user's own data. Their names are those of arguments of `validate`."""

    model: Annotated[str | None, Option(help="One of the four models that R has.")] = None
    new_offset: Annotated[list[float] | None, Option("--new-offset", "--new-size", help="Repeats.")] = None
    level: Annotated[float | None, Option(help="Default 0.95.")] = None
    side: Annotated[str | None, Option(help="both (default), lower or upper.")] = None
    simultaneous: Annotated[str | None, Option(help="R's adjust: within (default) or between.")] = None
    algorithm: Annotated[str | None, Option(help="MS22mod (default) or MS22.")] = None
    nboot: Annotated[int | None, Option(help="Resamples. Default 10000, which takes R about a minute.")] = None
    seed: Annotated[int | None, Option(help="R's seed. Default 1.")] = None


def validate(
    recipe: Rows,
    call: Call,
    file: Annotated[
        list[str] | None, Argument(metavar="[FILE]...", help="Compare on your own history. Needs R.")
    ] = None,
    live: Annotated[bool, Option("--live", help="Run R now, in place of its recorded answers.")] = False,
    report: Annotated[list[Path] | None, Option(metavar="FILE", help="Write a .html or .json report. Repeats.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Compare this installation with R's predint. Exits 1 on any disagreement."""
    inputs.protect([(path, VALIDATION) for path in report or []], file)
    table = inputs.read(file, recipe) if file else None
    with progress("Cases") as advance:
        result = pi.validate(table, recipe=recipe, **call.given(), live=live, progress=advance)
    if table is not None:
        # The overview serves only for its account of the rows. `validate` has given the warnings on them already.
        with warnings.catch_warnings(action="ignore"):
            inputs.say_what_was_read(pi.overview(table, recipe=recipe))
    for path in report or []:
        result.report(path)
    if format is Format.table:
        print(result)
    else:
        show(result.to_frame(), format)
    raise Exit(0 if result.passed else 1)
