"""How to read and shape a table. Each option is declared here once, for Python and the command line alike."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, TypeVar

from predint_py.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: What an option is about: the file, any table's rows, or the history alone.
READING, ROWS, HISTORY = "reading", "rows", "history"


def _option(part: str, flag: Any, about: str, *, metavar: str | None = None, usual: Any = None, **more: Any) -> Any:
    """`flag` is the option's type on the command line, and `usual` what holds where it is not given."""
    metadata = {"part": part, "flag": flag, "about": about, "metavar": metavar, "usual": usual, **more}
    return field(default=None, metadata=metadata)


def _column(part: str, about: str) -> Any:
    return _option(part, str, about, metavar="COL")


def _columns(part: str, about: str) -> Any:
    return _option(part, list[str], about, metavar="COL")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Recipe:
    """How to read a table and shape it into clusters. An option that is not given is None."""

    count: Any = _columns(
        ROWS, "The column of counts. Several are summed; without an offset each filled cell is a unit."
    )
    offset: Any = _column(ROWS, "The column of exposures, such as plates or years; or one number for all rows.")
    size: Any = _column(ROWS, "For proportions, in place of offset: the column with the trials, or one number.")
    count_as: str | None = _option(ROWS, str, "What the counts' column holds: count (default), mean or percent.")
    by: Any = _columns(ROWS, "Columns whose combinations are strata, each with its own limits.")
    cluster: Any = _columns(ROWS, "Columns that identify a study or patient; its rows are summed.")
    time: Any = _column(ROWS, "A column of dates, periods or numbers that orders the clusters.")
    period: str | None = _option(ROWS, str, "Sum the rows of each day, week, month, quarter or year of time.")
    group: Any = _column(ROWS, "A column, such as the centre or trial, that splits summaries and charts.")
    phase: Any = _column(HISTORY, "A column that splits the history into phases with limits of their own.")
    where: Any = _option(ROWS, list[str], "Keep only the rows that meet all these conditions, like strain=TA98.")
    baseline: Any = _option(
        HISTORY,
        list[str],
        "The history, where the table also holds later rows: the first N clusters of each stratum, or conditions like "
        "'date<2024-01-01' that must all hold.",
    )
    exclude: Any = _option(ROWS, list[str], "Rows to leave out but keep visible: conditions like study=12 or row=3.")
    reason: Any = _option(ROWS, list[str], "Why rows are excluded, for the record: one for each condition, or for all.")
    missing: str | None = _option(ROWS, str, "Rows without a count or offset: error (default) or drop.", usual="error")
    totals: str | None = _option(ROWS, str, "A row that looks like a total: error, drop or keep.", usual="error")
    sheet: Any = _option(READING, list[str], "The sheet or R object: a name, or a number from 1. Several are stacked.")
    all_sheets: bool | None = _option(
        READING, bool, "Stack every visible sheet that has a table.", usual=False, name="--all-sheets"
    )
    header: int | None = _option(READING, int, "The line with the column names.")
    delimiter: str | None = _option(READING, str, "One character, tab or space.")
    decimal: str | None = _option(READING, str, "The decimal mark: . or ,")
    dayfirst: bool | None = _option(READING, bool, "How to read 01/02/2024.", name="--dayfirst/--monthfirst")
    encoding: str | None = _option(READING, str, "Such as cp1252.")

    def __post_init__(self) -> None:
        if self.offset is not None and self.size is not None:
            raise InputError("Give offset for counts or size for proportions, not both.", "size")
        if isinstance(self.count, list):
            object.__setattr__(self, "count", self.count[0] if len(self.count) == 1 else tuple(self.count) or None)
        for name in ("by", "cluster"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, as_names(getattr(self, name)))

    def __repr__(self) -> str:
        return f"Recipe({', '.join(f'{name}={value!r}' for name, value in given(self).items())})"


def as_names(names: Any) -> tuple[Any, ...]:
    return () if names is None else tuple(names) if isinstance(names, list | tuple) else (names,)


def options(*parts: str) -> list[Field[Any]]:
    return [each for each in fields(Recipe) if not parts or each.metadata["part"] in parts]


def given(recipe: Recipe, *parts: str) -> dict[str, Any]:
    return {each.name: value for each in options(*parts) if (value := getattr(recipe, each.name)) is not None}


def exposure(recipe: Recipe) -> Any:
    """The offset or the size: a column's name, a number, or None."""
    return recipe.offset if recipe.size is None else recipe.size


def exposure_word(recipe: Recipe) -> str:
    return "offset" if recipe.size is None else "size"


def named_columns(recipe: Recipe) -> list[Any]:
    """The columns that the recipe uses, the counts first."""
    names = [name for each in options() if each.metadata["metavar"] for name in as_names(getattr(recipe, each.name))]
    return [name for name in names if name is not exposure(recipe) or isinstance(name, str)]


def combined(recipe: Recipe | None, *parts: str, **keywords: Any) -> Recipe:
    """A function's keywords, laid over the recipe that it was given."""
    if recipe is not None and not isinstance(recipe, Recipe):
        raise InputError(f"recipe must be a predint_py.Recipe, not {recipe!r}.")
    if unknown := keywords.keys() - {each.name for each in options(*parts or (ROWS, HISTORY))}:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return replace(recipe or Recipe(), **{name: value for name, value in keywords.items() if value is not None})


def shows_options(*parts: str) -> Callable[[_Function], _Function]:
    """Spell out a function's ``**shaping`` in its signature, and in its docstring at ``{shaping}``."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        more = [
            inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.metadata["usual"])
            for each in options(*parts)
            if each.name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=own + more)  # type: ignore[attr-defined]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{shaping}", _described(*parts))
        return function

    return decorate


def _described(*parts: str) -> str:
    return "\n".join(
        f"{each.name}\n{textwrap.indent(textwrap.fill(each.metadata['about'], 100), '    ')}"
        for each in options(*parts)
    )


Recipe.__doc__ = f"{Recipe.__doc__}\n\nParameters\n----------\n{_described()}\n"
