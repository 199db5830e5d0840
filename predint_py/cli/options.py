"""Options that several commands share, in groups."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FileArgument = Annotated[
    str, Argument(metavar="FILE", help="CSV, TSV, xlsx, xls, ods, rds or RData; - for standard input.")
]
SourceArgument = Annotated[str, Argument(metavar="FILE", help="A table with the history, or a saved baseline.")]
FormatOption = Annotated[Format, Option("--format", help="How to print the result.")]
NewOption = Annotated[str | None, Option(metavar="FILE", help="A table of current results.")]
GroupOption = Annotated[str | None, Option(metavar="COL", help="Centre or trial, for summaries and panels.")]
SimultaneousOption = Annotated[str | None, Option(help="Cover all new clusters at once: within or between.")]


@dataclass
class Group:
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value not in (None, [])}


@dataclass
class Reading(Group):
    sheet: Annotated[str | None, Option(help="The sheet or R object: a name, or a number from 1.")] = None
    header: Annotated[int | None, Option(help="The line with the column names.")] = None
    delimiter: Annotated[str | None, Option(help="One character, tab or space.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None
    dayfirst: Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")] = None
    encoding: Annotated[str | None, Option(help="Such as cp1252.")] = None


@dataclass
class Rows(Group):
    count: Annotated[str | None, Option(metavar="COL", help="The counts.")] = None
    offset: Annotated[str | None, Option(metavar="COL", help="The exposure, such as plates; or one number.")] = None
    size: Annotated[str | None, Option(metavar="COL", help="For proportions: the trials; or one number.")] = None
    cluster: Annotated[list[str] | None, Option(metavar="COL", help="Sum the rows of each study. Repeats.")] = None
    time: Annotated[str | None, Option(metavar="COL", help="Dates or numbers that order the rows.")] = None
    exclude: Annotated[list[str] | None, Option(help="Rows to leave out, like study=12 or row=3. Repeats.")] = None
    missing: Annotated[str | None, Option(help="Rows without a count: error (default) or drop.")] = None
    totals: Annotated[str | None, Option(help="A row that looks like a total: error, drop or keep.")] = None


@dataclass
class History(Rows):
    by: Annotated[list[str] | None, Option(metavar="COL", help="Strata, each with its own limits. Repeats.")] = None
    baseline: Annotated[
        list[str] | None, Option(help="The history: the first N clusters, or conditions like 'date<2024-01-01'.")
    ] = None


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
        str | None, Option(help="calibrated (default), simple, c-chart, u-chart, laney-u-chart or mean-sd.")
    ] = None
    simultaneous: SimultaneousOption = None
    k: Annotated[list[float] | None, Option("--k", help="A heuristic's multiplier, one per level.")] = None
    centre: Annotated[str | None, Option(help="For u-charts: mean (default) or pooled.")] = None
    spread: Annotated[str | None, Option(help="For Laney's: sd (default), moving-range or screened-moving-range.")] = (
        None
    )
    group: GroupOption = None


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each parameter whose type is a group to typer as that group's options."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)
    }
    flat = [
        option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for option in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    expanded.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    expanded.__annotations__ = {option.name: option.annotation for option in flat}
    return expanded
