"""`predint simulate`: `simulate_coverage` on the command line."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import predint_py as pi
from predint_py._options import given as options_given
from predint_py._outputs import CHART, SIMULATION
from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, Group, History, parameters_of
from predint_py.cli.output import progress, show
from predint_py.errors import refusal
from predint_py.results.limits.options import LimitOptions
from predint_py.tables.recipe import HISTORY, ROWS

Numbers = list[float] | None


@dataclass
class Study(Group):
    """The flags of a simulation study. Their names are those of the arguments of `simulate_coverage`."""

    preset: Annotated[str | None, Option(help="two-sided or upper: the paper's studies.")] = None
    true_model: Annotated[
        list[str] | None, Option("--true-model", "--model", help="The data's model; normal for measurements. Repeats.")
    ] = None
    methods: Annotated[
        list[str] | None, Option("--method", "--methods", help="Like default, predictive or simple:MODEL. Repeats.")
    ] = None
    clusters: Annotated[list[int] | None, Option(help="Historical clusters. Repeats.")] = None
    mean: Annotated[Numbers, Option(help="The mean per unit of offset, or the proportion. Repeats.")] = None
    dispersion: Annotated[Numbers, Option(help="Variance over Poisson or binomial variance. Repeats.")] = None
    params: Annotated[
        list[str] | None, Option("--param", "--params", metavar="NAME=X", help="In place of those two. Repeats.")
    ] = None
    offset_range: Annotated[list[str] | None, Option(metavar="LOW:HIGH", help="Random offsets. Repeats.")] = None
    new_offset: Annotated[Numbers, Option(help="The future offset.")] = None
    size_range: Annotated[list[str] | None, Option(metavar="LOW:HIGH", help="Random sizes. Repeats.")] = None
    new_size: Annotated[Numbers, Option(help="The future number of trials or subjects.")] = None
    level: Annotated[float | None, Option(help="Default 0.95.")] = None
    side: Annotated[str | None, Option(help="both (default), lower or upper.")] = None
    histories: Annotated[int | None, Option(help="Per cell. Default 1000, or 5000 in a preset.")] = None
    nboot: Annotated[int | None, Option(help="Resamples. Default 10000.")] = None
    rng: Annotated[int | None, Option("--seed", help="One seed gives one result, wherever it runs.")] = None
    workers: Annotated[int | None, Option(help="Local processes. Default: all cores.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on a dask.distributed cluster.")] = None
    store: Annotated[Path | None, Option(metavar="FILE.json", help="Keep finished cells here, and resume.")] = None


def simulate(
    study: Study,
    recipe: History,
    file: Annotated[
        list[str] | None, Argument(metavar="FILE...", help="Take design and estimates from tables or a baseline.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Also draw it: a .png, .svg or .pdf file.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Measure by simulation how often limits cover a future result, and their interval score.

    Without FILE, --offset (for counts) or --size (for proportions and measurements) is a number.
    """
    from predint_py.simulation.document import simulation_document

    inputs.protect([(output, CHART), (study.store, SIMULATION)], file)
    given = study.given()
    try:
        given |= _design_in_numbers(study, recipe, has_file=bool(file))
    except ValueError:
        raise refusal(
            "unreadable-design",
            "Write these like --param kappa=0.5, --offset 3, --offset-range 0.5:4, --size 50 and --size-range 40:60.",
        ) from None
    if file:
        if inputs.is_baseline(file):
            given["like"] = inputs.load(file[0])
        else:
            given["like"] = _fitted(file, recipe, given.pop("true_model", []))
    else:
        # Without a file, --offset and --size are numbers of the design, and do not name columns.
        table_options = options_given(recipe, ROWS, HISTORY).keys() - {"offset", "size"}
        if table_options:
            raise refusal("table-option-without-file", "--count and the other options for a table need a FILE.")

    with progress("Histories") as advance:
        result = pi.simulate_coverage(**given, progress=advance)
    show(result.to_frame(), format, simulation_document(result) if format is Format.table else None)
    if output:
        result.chart(output)


def _design_in_numbers(study: Study, recipe: History, *, has_file: bool) -> dict[str, Any]:
    """Return the numbers in the flags that come as text. Raise `ValueError` if one cannot be read.

    With a file, --offset and --size name its columns, and are no numbers.
    """
    design: dict[str, Any] = {}
    if study.params:
        design["params"] = parameters_of(study.params)
    if study.offset_range:
        design["offset_range"] = [_ends(text) for text in study.offset_range]
    if study.size_range:
        design["size_range"] = [_ends(text) for text in study.size_range]
    if not has_file and recipe.offset is not None:
        design["offset"] = float(recipe.offset)
    if not has_file and recipe.size is not None:
        design["size"] = float(recipe.size)
    return design


def _ends(text: str) -> list[float]:
    """Return the ends of a range like "0.5:4"."""
    return [float(end) for end in text.split(":")]


def _fitted(file: list[str], recipe: History, models: list[str]) -> "pi.ControlLimits":
    """Return limits whose estimates and design can be simulated. Only the fit matters, so the method is a quick one."""
    if len(models) > 1:
        raise refusal("several-models-for-file", "With FILE, give one model to fit to it.")
    model = models[0] if models else None
    is_measurement = bool(recipe.value)
    method = None if is_measurement else "simple"  # Measurements have no simple method, and their default is quick.
    return inputs.fit(file, recipe, LimitOptions(model=model, method=method))
