from pathlib import Path
from typing import Annotated

from typer import Option

from predint_py._outputs import BASELINE
from predint_py.cli import inputs
from predint_py.cli.options import DetailsOption, FileArgument, Format, FormatOption, History, Method
from predint_py.cli.output import say_afterwards, show
from predint_py.messages import Message, Setting


def limits(
    file: FileArgument,
    recipe: History,
    method: Method,
    save: Annotated[Path | None, Option(metavar="FILE.json", help="Save a baseline for predint check.")] = None,
    details: DetailsOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Compute control limits from historical counts or measurements."""
    from predint_py.results.limits.result import fitted_of
    from predint_py.results.views.limits_tables import limits_document

    inputs.protect([(save, BASELINE)], file)
    result = inputs.fit(file, recipe, method)
    if save:
        result.save(save)
    if format is Format.table:
        show(None, format, limits_document(fitted_of(result), details=details))
        return
    show(result.to_frame(), format)
    if method.rng is None and fitted_of(result).is_resampled:
        say_afterwards(Message("seed-used", "{seed} gives these limits again.", seed=Setting("rng", result.seed)))
