"""Wherever a table is wanted, the path of its file serves too."""

import os
import re
from typing import Any

from predint_py.errors import refusal
from predint_py.tables.reading import read_table
from predint_py.tables.recipe import HISTORY, READING, ROWS, Recipe, as_names, combined

_ENDING = re.compile(r"\.[A-Za-z]\w*$")


def names_files(data: Any) -> bool:
    """Return whether this is a path or a list of paths. A list of other text, such as "12" or "yes", is data."""
    if isinstance(data, list | tuple):
        return bool(data) and all(_is_file_name(item) for item in data)
    return isinstance(data, str | os.PathLike)


def table_and_recipe(data: Any, recipe: Recipe | None, **options: Any) -> tuple[Any, Recipe]:
    """Return a history's table, and its recipe with these options. Files are read as the commands read them."""
    if not names_files(data):
        return data, combined(recipe, **options)
    if any(os.fspath(file).lower().endswith(".json") for file in as_names(data)):
        raise refusal("baseline-for-table", "This function needs a table. Open a saved baseline with load_limits.")
    recipe = combined(recipe, ROWS, HISTORY, READING, **options)
    return read_table(one_or_several(data), recipe=recipe), recipe


def one_or_several(files: Any) -> Any:
    """Return a list's only path by itself, since a list would be stacked and get the columns `file` and `sheet`."""
    if isinstance(files, list | tuple) and len(files) == 1:
        return files[0]
    return files


def _is_file_name(item: Any) -> bool:
    """Return whether an item of a list is a path object, or text with an ending such as ".csv"."""
    return isinstance(item, os.PathLike) or (isinstance(item, str) and bool(_ENDING.search(item)))
