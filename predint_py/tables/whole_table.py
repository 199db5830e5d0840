"""A table with the rows that the user took out put back, whichever way they left.

No verdict is ever made from it. It serves to name those rows, and to say what they would have changed.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.messages import Listed
from predint_py.tables.ledger import USED, Entry, Ledger
from predint_py.tables.origin import TAKEN_OUT, origin_of, rows_as_read, rows_taken_out
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.unjudged import Unjudged

#: Each try at shaping sets aside the rows with one kind of fault, such as text in place of a count.
_MOST_TRIES = 8

_Place = tuple[tuple[str, str], int]  # A file with its sheet, and a line.


@dataclass(frozen=True, eq=False)
class WholeTable:
    """The user's table, with the rows that it no longer has under it. Arrays have an item for each row of `frame`."""

    frame: pd.DataFrame
    judged: Array
    taken_out: Array
    entries: Array  # For each row that was taken out, its entry in the ledger.
    #: The rows of the ledger that were taken out and cannot be brought back, such as those of another sheet.
    lost: Array

    def shaped(self, shape: Callable[[Recipe], Observations], recipe: Recipe, wanted: Array) -> Observations | None:
        """Shape the judged rows together with the `wanted` ones, as far as those can be read.

        A row that was taken out may hold anything. One that is refused gets the fate "excluded". The answer is None
        if that does not settle the refusal.
        """
        unread = ~(self.judged | wanted)
        for _ in range(_MOST_TRIES):
            try:
                return shape(replace(recipe, where=None, exclude=unread, reason=None, missing="drop", totals="keep"))
            except InputError as error:
                refused = np.zeros(len(self.frame), bool)
                if isinstance(listed := error.fields.get("rows"), Listed):
                    refused[[row.number - 1 for row in listed.items]] = True
                if not (refused & wanted & ~unread).any():
                    return None
                unread = unread | (refused & wanted)
        return None


def whole_table(frame: pd.DataFrame, unjudged: Unjudged) -> WholeTable:
    """Return the table that was judged, with all that the user took out of it before or after it was read."""
    ledger = unjudged.ledger
    in_frame = np.flatnonzero(ledger.row)[np.argsort(ledger.row[ledger.row > 0])]
    entries = [ledger.entries[number] for number in ledger.entry[in_frame].tolist()]
    lost = unjudged.by_user & (ledger.row == 0)
    further = []

    filtered = lost & ledger.having(reason=TAKEN_OUT.reason)
    if filtered.any() and (rows := rows_taken_out(frame)) is not None:
        further.append(rows)
        entries += [TAKEN_OUT] * len(rows)
        lost &= ~filtered

    as_written, row_at = _with_struck_and_hidden(frame)
    places = {at: _place(ledger, at) for at in np.flatnonzero(lost).tolist()} if row_at else {}
    dropped = [at for at, place in places.items() if place in row_at]
    if as_written is not None and dropped:
        further.append(as_written.iloc[[row_at[places[at]] for at in dropped]])
        entries += [ledger.entries[ledger.entry[at]] for at in dropped]
        lost[dropped] = False

    whole = _stacked(frame, further)
    if as_written is not None:
        whole = _with_emptied_cells(whole, as_written, [row_at.get(_place(ledger, at)) for at in in_frame.tolist()])
    added = len(whole) - len(frame)
    return WholeTable(
        frame=whole,
        judged=np.r_[ledger.having(fate=USED)[in_frame], np.zeros(added, bool)],
        taken_out=np.r_[unjudged.by_user[in_frame], np.ones(added, bool)],
        entries=np.fromiter(entries, object, len(entries)),
        lost=lost,
    )


def has_emptied_cells(frame: pd.DataFrame) -> bool:
    """Return whether the user has told the reader to leave out what is struck out or hidden."""
    origin = origin_of(frame)
    return origin is not None and origin.read_again is not None


def stated_reason(entry: Entry) -> str:
    """Return why a row left: in the user's own words if it was excluded, and otherwise in the ledger's."""
    fields = getattr(entry.reason, "fields", {})
    return str(fields["reason"]) if "reason" in fields else entry.reason


def _place(ledger: Ledger, at: int) -> _Place:
    return ledger.parts[ledger.part[at]], int(ledger.line[at])


def _with_struck_and_hidden(frame: pd.DataFrame) -> tuple[pd.DataFrame | None, dict[_Place, int]]:
    """Return the table as it is with its struck and hidden cells, and the row of it that stands in each line."""
    origin = origin_of(frame)
    if origin is not None and origin.read_again is not None:
        with contextlib.suppress(InputError):  # What was left out may hold anything.
            as_written = origin.read_again()
            if (its_origin := origin_of(as_written)) is not None:
                lines = np.flatnonzero(its_origin.ledger.row).tolist()
                return as_written, {_place(its_origin.ledger, at): row for row, at in enumerate(lines)}
    return None, {}


def _stacked(frame: pd.DataFrame, further: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the frame with further rows from its file, changed as the user has changed the others."""
    origin = origin_of(frame)
    if origin is None or not further:
        return frame
    own = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    as_read = origin.frame.loc[:, ~origin.frame.columns.duplicated(keep=False)]
    rows = rows_as_read(frame)
    kept = None if rows is None else as_read.iloc[rows].reset_index(drop=True)
    columns = []
    for name, cells in own.items():
        source = name if name in as_read else _name_as_read(cells, own, kept)
        values = cells.tolist()
        for table in further:
            if source is None or source not in table:
                values += [None] * len(table)
            else:
                values += _changed_alike(table[source], cells, as_read[source], None if kept is None else kept[source])
        columns.append(pd.Series(values, name=name))
    whole = pd.concat(columns, axis=1)
    whole.attrs = frame.attrs
    return whole


def _name_as_read(cells: pd.Series, frame: pd.DataFrame, kept: pd.DataFrame | None) -> Any:
    """Return the name that a renamed column was read with, or None. `kept` has the frame's rows as they were read."""
    names = [] if kept is None else [name for name in kept if name not in frame and kept[name].equals(cells)]
    return names[0] if len(names) == 1 else None


def _changed_alike(further: pd.Series, now: pd.Series, as_read: pd.Series, kept: pd.Series | None) -> list[Any]:
    """Return further cells of a column as the user's change would have left them, or None where that is unknown.

    The rows that were kept show the change: a factor for all numbers, or a new label for an old one. A label that none
    of them had stays as it was read.
    """
    if now.dropna().isin(as_read).all():
        return list(further)
    if is_numeric_dtype(now) and is_numeric_dtype(as_read):
        factors = pd.Series([]) if kept is None else (now / kept.where(kept != 0)).dropna()
        is_rescaled = len(factors) > 0 and np.allclose(factors, factors.iloc[0])
        return list(further * factors.iloc[0]) if is_rescaled else [None] * len(further)
    new_labels = {} if kept is None else dict(zip(kept, now, strict=True))
    are_labels = not is_numeric_dtype(now) and not is_numeric_dtype(as_read)
    return [new_labels.get(cell, cell if are_labels else None) for cell in further]


def _with_emptied_cells(whole: pd.DataFrame, as_written: pd.DataFrame, rows: list[int | None]) -> pd.DataFrame:
    """Fill in the single cells that were struck out or hidden. `rows` has the table's own rows in `as_written`."""
    whole = whole.copy()
    for position, name in enumerate(whole.columns):
        if list(as_written.columns).count(name) == 1 and whole.iloc[:, position].isna().any():
            cells, written = whole.iloc[:, position].tolist(), as_written[name].tolist()
            for row, written_row in enumerate(rows):
                if written_row is not None and pd.isna(cells[row]):
                    cells[row] = written[written_row]
            whole.isetitem(position, pd.Series(cells, whole.index))
    whole.attrs = as_written.attrs  # These say how each cell was written, as 3.5 % for 0.035.
    return whole
