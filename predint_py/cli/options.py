"""Options that several commands share, in groups."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from enum import StrEnum
from typing import Annotated, Any, get_args, get_origin

from typer import Argument, Option

from predint_py.history.recipe import HISTORY, READING, ROWS, Recipe, options


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FileArgument = Annotated[
    list[str],
    Argument(
        metavar="FILE...", help="CSV, TSV, xlsx, xls, ods, rds or RData; - for standard input. Several are stacked."
    ),
]
SourceArgument = Annotated[list[str], Argument(metavar="FILE...", help="Tables with the history, or a saved baseline.")]
FormatOption = Annotated[Format, Option("--format", help="How to print the result.")]
NewOption = Annotated[list[str] | None, Option(metavar="FILE", help="A table of current results. Repeats.")]
SimultaneousOption = Annotated[str | None, Option(help="Cover all new clusters at once: within or between.")]
RulesOption = Annotated[str | None, Option(help="Run rules: anhoej (default), nelson or nhs.")]
PerOption = Annotated[
    float | None, Option(metavar="N", help="Show rates per N units of offset; 100 with size is per cent.")
]
WorkersOption = Annotated[int | None, Option(help="Cores for the strata. Default: all.")]
#: A recipe, and the parts of it that a command has flags for.
History = Annotated[Recipe, ROWS, HISTORY, READING]
Rows = Annotated[Recipe, ROWS, READING]


@dataclass
class Group:
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value not in (None, [])}


@dataclass
class Target(Group):
    level: Annotated[list[float] | None, Option(help="Default 0.95, and 0.99 too in charts and reports. Repeats.")] = (
        None
    )
    side: Annotated[str | None, Option(help="both (default), lower or upper.")] = None
    new_offset: Annotated[list[float] | None, Option(help="The offset to give limits for. Repeats.")] = None
    new_size: Annotated[list[float] | None, Option(help="The same, for proportions.")] = None
    nboot: Annotated[int | None, Option(help="Resamples. Default 10000.")] = None
    rng: Annotated[int | None, Option("--seed", help="The same seed gives the same limits.")] = None


@dataclass
class Method(Target):
    model: Annotated[str | None, Option(help="See predint models. Default quasi-poisson or quasi-binomial.")] = None
    method: Annotated[
        str | None, Option(help="calibrated (default), predictive, simple, c-chart, u-chart, laney-u-chart or mean-sd.")
    ] = None
    simultaneous: SimultaneousOption = None
    k: Annotated[list[float] | None, Option("--k", help="A heuristic's multiplier, one per level.")] = None
    centre: Annotated[str | None, Option(help="For u-charts: mean (default) or pooled.")] = None
    spread: Annotated[str | None, Option(help="For Laney's: sd (default), moving-range or screened-moving-range.")] = (
        None
    )
    assess: Annotated[
        bool | None, Option("--assess/--no-assess", help="Test the history for outliers, a step and drift (default).")
    ] = None
    rules: RulesOption = None
    per: PerOption = None
    workers: WorkersOption = None


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each parameter whose type is a group or a recipe to typer as its options."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, tuple[Callable[..., Any], list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        kind, *parts = get_args(parameter.annotation) or [parameter.annotation]
        members = [parameter]
        if isinstance(kind, type) and is_dataclass(kind):
            members = _flags(parts) if kind is Recipe else list(inspect.signature(kind).parameters.values())
            groups[name] = (_recipe if kind is Recipe else parameter.annotation), [each.name for each in members]
        flat += [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in members]

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        for name, (make, names) in groups.items():
            values[name] = make(**{each: values.pop(each) for each in names})
        command(**values)

    expanded.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    expanded.__annotations__ = {option.name: option.annotation for option in flat}
    return expanded


def _flags(parts: list[str]) -> list[inspect.Parameter]:
    flags = []
    for each in options(*parts):
        about, kind = each.metadata, each.metadata["flag"]
        text = about["about"] + " Repeats." * (get_origin(kind) is list)
        option = Option(*filter(None, [about.get("name")]), metavar=about["metavar"], help=text)
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        flags.append(inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    return flags


def _recipe(**flags: Any) -> Recipe:
    """Flags are text, and some stand for numbers."""
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    if len(given.get("sheet", [])) == 1:
        given["sheet"] = given["sheet"][0]
    for name in given.keys() & {"offset", "size"}:
        with contextlib.suppress(ValueError):
            given[name] = float(given[name])
    if len(given.get("baseline", [])) == 1 and given["baseline"][0].isdecimal():
        given["baseline"] = int(given["baseline"][0])
    return Recipe(**given)
