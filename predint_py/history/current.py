"""Shaping new data as their history was shaped."""

from dataclasses import replace
from typing import Any

from predint_py.errors import InputError
from predint_py.history import frames
from predint_py.history.recipe import HISTORY, Recipe, exposure, exposure_word, given
from predint_py.history.shaping import Shaped, shape
from predint_py.tables.names import matches


def shape_new(data: Any, history: Shaped, own: Recipe) -> Shaped:
    """The columns are the history's, but for what the new data's `own` recipe gives."""
    frame, past = frames.as_frame(data, "new"), history.recipe
    word = exposure_word(past)
    if wrong := [*given(own, HISTORY), *given(own).keys() & {"offset", "size"} - {word}]:
        raise InputError(f"An option of check cannot be {wrong[0]!r}: the baseline settles that, and has {word}s.")

    def present(name: Any) -> bool:
        return name is not None and bool(matches(frame.columns, name))

    positional = list(frame.columns) in ([0], [0, 1])
    offset = given(own).get(word, "1" if positional and frame.shape[1] == 2 else exposure(past))
    if isinstance(offset, str) and not present(offset):
        raise InputError(
            f"The new counts have no {word}: there is no column {offset!r}, and a count cannot be judged without "
            f"it. Add the column, or give {word} as another column's name or as one number for all rows."
        )
    inherited = {
        "count": 0 if positional else past.count,
        word: offset,
        "by": past.by,
        "cluster": past.cluster,
        "time": past.time if present(past.time) else None,
        "group": past.group if present(past.group) else None,
    }
    return shape(frame, replace(own, **(inherited | given(own))), new=True)
