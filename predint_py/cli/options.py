"""Options that several commands share, in groups."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from typing import Annotated, Any, get_args, get_origin

from typer import Argument, Option

from predint_py._options import Declaration, declared, flag
from predint_py.cli.output import Format, answer_first
from predint_py.cli.paths import expand_files
from predint_py.results.limits.options import METHOD, SETTINGS, TARGET, LimitOptions
from predint_py.tables.recipe import HISTORY, READING, ROWS, Recipe

__all__ = ["Format"]

FileArgument = Annotated[
    list[str],
    Argument(
        metavar="FILE...", help="CSV, TSV, xlsx, xls, ods, rds or RData; - for standard input. Several are stacked."
    ),
]
SourceArgument = Annotated[list[str], Argument(metavar="FILE...", help="Tables with the history, or a saved baseline.")]
FormatOption = Annotated[Format, Option("--format", help="How to print the result.")]
NewOption = Annotated[list[str] | None, Option(metavar="FILE", help="A table of current results. Repeats.")]
DetailsOption = Annotated[bool, Option("--details", help="Show every row and every warning, not only one screen.")]
TitleOption = Annotated[str | None, Option(metavar="TEXT", help="The heading.")]
TargetOption = Annotated[float | None, Option(metavar="X", help="A goal for the rate, in the units of --per.")]
BetterOption = Annotated[str | None, Option(help="Which way is good: lower or higher.")]
#: A recipe, and the parts of it that a command has flags for.
History = Annotated[Recipe, ROWS, HISTORY, READING]
Rows = Annotated[Recipe, ROWS, READING]
#: The same for the options of the limits. A single option can be named in place of a part.
Method = Annotated[LimitOptions, TARGET, METHOD, SETTINGS]
Target = Annotated[LimitOptions, TARGET]
Checking = Annotated[LimitOptions, "simultaneous", "rules", "per", "workers"]


@dataclass
class Group:
    """Flags that belong to one command alone, as the fields of a subclass."""

    def given(self) -> dict[str, Any]:
        """Return the flags that the user gave, by name."""
        return {name: value for name, value in asdict(self).items() if value not in (None, [])}


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as typer needs it: a parameter that is a group of options becomes a flag for each."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, tuple[Callable[..., Any], list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        kind, *parts = get_args(parameter.annotation) or [parameter.annotation]
        members = [parameter]
        if isinstance(kind, type) and is_dataclass(kind):
            chosen = [each for each in declared(kind) if {each.part, each.name} & {*parts}] if parts else []
            members = _flags(chosen) if parts else list(inspect.signature(kind).parameters.values())
            groups[name] = (functools.partial(_from_flags, kind) if parts else kind), [each.name for each in members]
        flat += [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in members]

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        values = {each.name: expand_files(values[each.name], each.annotation) for each in flat}
        for name, (make, names) in groups.items():
            values[name] = make(**{each: values.pop(each) for each in names})
        for_people = values.get("format", Format.table) is Format.table
        with answer_first(for_people=for_people, details=values.get("details")):
            command(**values)

    expanded.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    expanded.__annotations__ = {option.name: option.annotation for option in flat}
    return expanded


def _flags(declarations: list[Declaration]) -> list[inspect.Parameter]:
    """Return a parameter for each declared option, annotated as typer needs it."""
    flags = []
    for name, _, kind, about, _, metavar, _ in declarations:
        spelled = f"{flag(name)}/{flag(name, False)}" if kind is bool else flag(name)
        option = Option(spelled, metavar=metavar, help=about + " Repeats." * (get_origin(kind) is list))
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        flags.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    return flags


def _from_flags(options_class: Any, /, **flags: Any) -> Any:
    """Return the declared options that these flags stand for."""
    readers = {declaration.name: declaration.from_flag for declaration in declared(options_class)}
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    return options_class(**{name: read(value) if (read := readers[name]) else value for name, value in given.items()})
