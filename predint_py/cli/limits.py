from pathlib import Path
from typing import Annotated

from typer import Option

from predint_py.cli import inputs
from predint_py.cli.options import FileArgument, Format, FormatOption, History, Method
from predint_py.cli.output import say, show


def limits(
    file: FileArgument,
    recipe: History,
    method: Method,
    save: Annotated[Path | None, Option(metavar="FILE.json", help="Save a baseline for predint check.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Compute control limits from historical counts."""
    from predint_py.limits.result import fitted_of
    from predint_py.limits.views import frames

    inputs.protect(save, file)
    result = inputs.fit(file, recipe, method)
    if save:
        result.save(save)
    if format is not Format.table and method.rng is None and method.method in (None, "calibrated"):
        say(f"--seed {result.seed} gives these limits again.")
    show(result.to_frame(), format, brief=frames.brief(fitted_of(result)), title=frames.title(fitted_of(result)))
