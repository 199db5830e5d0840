"""The Python call and the command line that give the same limits again."""

from collections.abc import Iterable, Mapping
from typing import Any

from predint_py._arguments import is_number
from predint_py._options import given
from predint_py.errors import InputError, refusal
from predint_py.messages import PYTHON, Option
from predint_py.messages.terminal import flag_words, shell_line
from predint_py.results.limits.advice import as_conditions, exclusions
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.picking import with_picked
from predint_py.results.limits.settings import Settings
from predint_py.tables.recipe import HISTORY, READING, ROWS


def command_line(name: str, files: Iterable[str], options: Mapping[str, Any]) -> str:
    """Return a whole command for this system's shell. The options are keywords, and those that are None are left out.

    >>> command_line("check", ["b.json", "new.csv"], {"by": ["lab", "strain"], "dayfirst": False, "time": None})
    'predint check b.json new.csv --by lab --by strain --monthfirst'
    """
    return shell_line(command_words(name, files, options))


def command_words(name: str, files: Iterable[str], options: Mapping[str, Any]) -> list[str]:
    """Return the words of the command that `command_line` gives, before they are quoted for a shell."""
    words = ["predint", name]
    for file in files:
        is_standard_input = file == "-"
        if file.startswith(("-", "~")) and not is_standard_input:
            file = f"./{file}"  # The bare name would be taken for a flag, or for a home folder.
        words.append(file)
    return [*words, *flag_words(options)]


def python_call(function: str, first: str, options: Mapping[str, Any]) -> str:
    """Return the code that calls one of our functions, such as "predint_py.control_limits(data, count='falls')".

    `first` is the code of its first argument. Options that are None are left out.
    """
    arguments = [text for text in (first, PYTHON.settings(_without_none(options))) if text]
    return f"predint_py.{function}({', '.join(arguments)})"


def call(fitted: Fitted) -> str:
    """Return the Python code that reads the table, if it came from a file, and gives these limits."""
    source = fitted.history.source
    fitting = python_call("control_limits", "data", _keywords(fitted))
    if not source:
        return fitting
    files = file_names(source)
    reading = python_call("read_table", repr(files[0] if len(files) == 1 else files), source["options"])
    return f"data = {reading}\n{fitting}"


def command(fitted: Fitted, files: Iterable[str] | None = None, **more: Any) -> str:
    """Return the command that gives these limits, with `more` flags such as ``save="baseline.json"``.

    `files` are the paths of the history's files. The default is their names without folders, since limits do not keep
    the paths. An option that no flag can express is refused, as in `limits_flags`.
    """
    return command_line("limits", files or file_names(fitted.history.source), limits_flags(fitted) | more)


def limits_flags(fitted: Fitted) -> dict[str, Any]:
    """Return the options of the command that gives these limits, by keyword.

    Selections of rows are turned into conditions such as "lab=A". If one cannot be, as with a mask, it is refused.
    """
    recipe = fitted.history.recipe
    keywords = _keywords(fitted) | given(recipe, READING)
    if not recipe.all_sheets:  # That is the default, which needs no flag.
        keywords.pop("all_sheets", None)
    if recipe.exclude is not None:
        keywords["exclude"] = exclusions(fitted)
    for name in ("where", "baseline"):  # These select rows. A baseline may also be a number, which stays as it is.
        if name in keywords and not is_number(keywords[name]):
            keywords[name] = as_conditions(keywords[name], every=True)
    for name, value in keywords.items():
        if value is None:  # The selection could not be written as conditions.
            raise no_flag_for(name)
    return keywords


def no_flag_for(name: str) -> InputError:
    """Return the refusal for an option whose value, such as a mask, cannot be written on a command line."""
    text = "No flag can say what {name} was given as. Give it as conditions, like 'lab=A'."
    return refusal("no-flag-for-it", text, name, name=Option(name))


def _keywords(fitted: Fitted) -> dict[str, Any]:
    """Return the keywords of `control_limits` that these limits depend on.

    They are the options that select and shape the history, the statistical options that the method uses, and those
    other settings that differ from their defaults.
    """
    options = fitted.options
    keywords: dict[str, Any] = {}
    recipe = with_picked(fitted, fitted.history.recipe)
    for name, value in given(recipe, ROWS, HISTORY).items():
        if isinstance(value, tuple):  # It is written as a list, or left out if it is empty.
            value = list(value) or None
        keywords[name] = value
    keywords |= {
        options.endpoint.new_offset_option: fitted.new_offsets,
        "model": fitted.model or None,
        "method": None if options.automatic else options.method,
        "level": list(options.levels),
        "side": options.side,
        "simultaneous": options.simultaneous,
    }
    if fitted.method.is_heuristic:
        keywords |= {"k": list(options.k), "centre": options.centre, "spread": options.spread}
    if fitted.method.needs_seed:
        keywords |= {"nboot": options.nboot, "rng": fitted.seed}
    defaults = Settings()
    for name in ("assess", "rules", "per"):
        value = getattr(fitted.settings, name)
        if value != getattr(defaults, name):
            keywords[name] = value
    return _without_none(keywords)


def _without_none(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def file_names(source: dict[str, Any]) -> list[str]:
    """Return the names of a table's files. FILE stands for a table that was not read from one.

    `source` describes either one file, or several under its key "files".
    """
    if not source:
        return ["FILE"]
    return [file["name"] for file in source.get("files", [source])]
