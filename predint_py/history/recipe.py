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


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Recipe:
    """How to read a table and shape it into clusters. An option that is not given is None."""

    count: Any = _option(ROWS, str, "The column of counts.", metavar="COL")
    offset: Any = _option(
        ROWS, str, "The column of exposures, such as plates or years; or one number for all rows. Default 1.",
        metavar="COL",
    )  # fmt: skip
    size: Any = _option(ROWS, str, "For proportions, in place of offset: the number of trials.", metavar="COL")
    by: Any = _option(
        HISTORY, list[str], "Columns whose combinations are strata, each with its own limits.", metavar="COL"
    )
    cluster: Any = _option(
        ROWS, list[str], "Columns that identify a study or patient; its rows are summed.", metavar="COL"
    )
    time: Any = _option(ROWS, str, "A column of dates or numbers that orders the clusters.", metavar="COL")
    group: Any = _option(
        ROWS, str, "A column, such as the centre or trial, that splits summaries and charts.", metavar="COL"
    )
    baseline: Any = _option(
        HISTORY, list[str],
        "The history, where the table also holds later rows: the first N clusters of each stratum, or conditions like "
        "'date<2024-01-01' that must all hold.",
    )  # fmt: skip
    exclude: Any = _option(ROWS, list[str], "Rows to leave out but keep visible: conditions like study=12 or row=3.")
    missing: str | None = _option(ROWS, str, "Rows without a count or offset: error (default) or drop.", usual="error")
    totals: str | None = _option(ROWS, str, "A row that looks like a total: error, drop or keep.", usual="error")
    sheet: Any = _option(READING, str, "The sheet or R object: a name, or a number from 1.")
    header: int | None = _option(READING, int, "The line with the column names.")
    delimiter: str | None = _option(READING, str, "One character, tab or space.")
    decimal: str | None = _option(READING, str, "The decimal mark: . or ,")
    dayfirst: bool | None = _option(READING, bool, "How to read 01/02/2024.", name="--dayfirst/--monthfirst")
    encoding: str | None = _option(READING, str, "Such as cp1252.")

    def __post_init__(self) -> None:
        if self.offset is not None and self.size is not None:
            raise InputError("Give offset for counts or size for proportions, not both.")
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


def combined(recipe: Recipe | None, **keywords: Any) -> Recipe:
    """A function's keywords for shaping, laid over the recipe that it was given."""
    if recipe is not None and not isinstance(recipe, Recipe):
        raise InputError(f"recipe must be a predint_py.Recipe, not {recipe!r}.")
    if unknown := keywords.keys() - {each.name for each in options(ROWS, HISTORY)}:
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
