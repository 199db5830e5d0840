from pathlib import Path
from typing import Annotated

from typer import Option

from predint_py.cli import inputs
from predint_py.cli.options import History, Method, NewOption, SourceArgument
from predint_py.cli.output import progress


def report(
    file: SourceArgument,
    recipe: History,
    method: Method,
    new: NewOption = None,
    title: Annotated[str | None, Option(help="The report's heading.")] = None,
    output: Annotated[Path, Option("--output", "-o", help="The HTML file.")] = Path("report.html"),
) -> None:
    """Write a self-contained HTML report: verdict, charts, limits and method."""
    inputs.protect(output, file, new)
    limits, current = inputs.limits_and_check(file, new, recipe, method)
    with progress("Charts") as advance:
        limits.report(output, new=current, title=title, per=method.per, progress=advance)
    print(f"Wrote {output}")
