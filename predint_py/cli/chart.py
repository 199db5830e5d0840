from pathlib import Path
from typing import Annotated

from typer import Option

from predint_py._outputs import CHART
from predint_py.cli import inputs
from predint_py.cli.options import History, Method, NewOption, SourceArgument, TitleOption
from predint_py.cli.output import progress, say


def chart(
    file: SourceArgument,
    recipe: History,
    method: Method,
    new: NewOption = None,
    kind: Annotated[str, Option(help="history, steps, funnel, rootogram or overview.")] = "auto",
    part: Annotated[int | None, Option(metavar="N", help="Draw only the Nth dozen of the panels.")] = None,
    title: TitleOption = None,
    output: Annotated[Path, Option("--output", "-o", help="A .png, .svg or .pdf file.")] = Path("chart.png"),
) -> None:
    """Draw a control chart."""
    inputs.protect([(output, CHART)], file, new)
    limits, current = inputs.limits_and_check(file, new, recipe, method)
    with progress("Chart") as advance:
        limits.chart(output, new=current, kind=kind, per=method.per, part=part, title=title, progress=advance)
    print(f"Wrote {output}")
    if kind == "funnel":
        from predint_py.results.limits.result import fitted_of
        from predint_py.results.views.control_charts import funnel_caption

        say(funnel_caption(fitted_of(limits)))
