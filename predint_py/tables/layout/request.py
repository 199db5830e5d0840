"""What the user's options tell about the table that is looked for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from predint_py.tables.recipe import Recipe, as_names, exposure


class Request(NamedTuple):
    """The options for reading one file."""

    recipe: Recipe
    columns: Sequence[Any]  # The names of the columns that will be used. It is empty where they are not known.
    history: Recipe  # For new data, how their history was read. Otherwise it is empty.

    @property
    def results(self) -> list[Any]:
        """The names of the columns of counts or measurements."""
        for recipe in (self.recipe, self.history):
            if names := [*as_names(recipe.count), *as_names(recipe.value)]:
                return names
        return list(self.columns[:1])

    @property
    def amounts(self) -> list[Any]:
        """The names of the columns whose numbers are calculated with, and do not label a row."""
        others = (name for recipe in (self.recipe, self.history) for name in (exposure(recipe), recipe.sd, recipe.se))
        return [*self.results, *(name for name in others if isinstance(name, str))]
