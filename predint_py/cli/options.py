"""Options that several commands share, in groups."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from typing import Annotated, Any, NamedTuple, get_args, get_origin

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
#: A parameter of one of these types becomes many flags: one for each option of the `Recipe` in the parts named here.
History = Annotated[Recipe, ROWS, HISTORY, READING]
Rows = Annotated[Recipe, ROWS, READING]
#: These become flags for the `LimitOptions` in the same way. A single option can be named in place of a part.
Method = Annotated[LimitOptions, TARGET, METHOD, SETTINGS]
Target = Annotated[LimitOptions, TARGET]
Checking = Annotated[LimitOptions, "simultaneous", "rules", "per", "workers"]


@dataclass
class Group:
    """Flags that belong to one command alone, as the fields of a subclass."""

    def given(self) -> dict[str, Any]:
        """Return the flags that the user gave, by name."""
        return _only_given(asdict(self))


class _Expansion(NamedTuple):
    """The flags that stand for one parameter of a command. `make` turns their values into that parameter's value."""

    flags: list[inspect.Parameter]
    make: Callable[..., Any]


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as typer needs it: a parameter that is a group of options becomes a flag for each.

    When it is called, the flags' values are gathered into their groups again, and file names are expanded.
    """
    parameters: list[inspect.Parameter] = []
    groups: dict[str, _Expansion] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        expansion = _expansion(parameter.annotation)
        if expansion is None:
            parameters.append(parameter)
        else:
            groups[name] = expansion
            parameters += expansion.flags
    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]

    @functools.wraps(command)
    def expanded(**given: Any) -> None:
        """Run the command with the flags' values, and hold its warnings back until its answer is out."""
        values = {}
        for parameter in parameters:
            values[parameter.name] = expand_files(given[parameter.name], parameter.annotation)
        for name, group in groups.items():
            members = {member.name: values.pop(member.name) for member in group.flags}
            values[name] = group.make(**members)
        for_people = values.get("format", Format.table) is Format.table
        with answer_first(for_people=for_people, details=values.get("details")):
            command(**values)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def _expansion(annotation: Any) -> _Expansion | None:
    """Return the flags for a parameter that is a group of options, or None for any other parameter.

    A group is either a `Group`, whose fields are its flags, or a class of declared options that is annotated with the
    parts and single options that the command takes, like `History`.
    """
    # Annotated[Recipe, ROWS] gives the class and its wanted parts. A bare class has no such arguments.
    kind, *wanted = get_args(annotation) or [annotation]
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return None
    if not wanted:  # It is a `Group`.
        return _Expansion(list(inspect.signature(kind).parameters.values()), kind)
    flags = []
    for declaration in declared(kind):
        if declaration.part in wanted or declaration.name in wanted:
            flags.append(_flag_parameter(declaration))
    return _Expansion(flags, lambda **values: _from_flags(kind, values))


def _flag_parameter(declaration: Declaration) -> inspect.Parameter:
    """Return the parameter for a declared option, annotated as typer needs it."""
    spelling = flag(declaration.name)
    if declaration.flag_type is bool:
        spelling += "/" + flag(declaration.name, switched_on=False)
    about = declaration.about
    if get_origin(declaration.flag_type) is list:
        about += " Repeats."
    option = Option(spelling, metavar=declaration.metavar, help=about)
    annotation = Annotated[declaration.flag_type | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(declaration.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _from_flags(options_class: Any, values: dict[str, Any]) -> Any:
    """Return an instance of `options_class`, such as a `Recipe`, from the values of its flags.

    Flags that were not given are left out. A value goes through its option's `from_flag`, if it has one.
    """
    readers = {declaration.name: declaration.from_flag for declaration in declared(options_class)}
    keywords = _only_given(values)
    for name, value in keywords.items():
        read = readers[name]
        if read is not None:
            keywords[name] = read(value)
    return options_class(**keywords)


def _only_given(values: dict[str, Any]) -> dict[str, Any]:
    """Return the values of the flags that the user gave. Typer has None or an empty list for the others."""
    return {name: value for name, value in values.items() if value not in (None, [])}


def parameters_of(texts: list[str]) -> dict[str, float]:
    """Return a model's parameters from flags like "kappa=0.5". Raise `ValueError` if one cannot be read."""
    parameters = {}
    for text in texts:
        name, value = text.split("=")
        parameters[name] = float(value)
    return parameters
