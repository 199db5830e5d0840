"""The account of a table: every row with any content has exactly one fate."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import EXCLUDED, MISSING
from predint_py.messages import Counted, Message

USED, NOT_SELECTED, HEADING, SUMMARY, NOTE = "used", "not selected", "heading", "summary", "note"
FATES = (USED, NOT_SELECTED, EXCLUDED, MISSING, HEADING, SUMMARY, NOTE)

_PLURALS = {HEADING: "headings", SUMMARY: "summaries", NOTE: "notes"}
_MOST_CONTENT = 120


class Entry(NamedTuple):
    """What became of a row, and why.

    An entry only records. `unjudged.py` alone decides what it means for a verdict.
    """

    fate: str
    reason: str
    inferred: bool = False  # Otherwise the user asked for it.
    #: Whether a result may have left with the row. That is taken to be so, unless the entry says otherwise.
    may_hold_result: bool = True


def harmless(fate: str, reason: str, *, inferred: bool = True) -> Entry:
    """Return the entry of a row that leaves no result unjudged, such as a heading or a proven total."""
    return Entry(fate, reason, inferred, may_hold_result=False)


IN_HISTORY = harmless(USED, "part of the history", inferred=False)
IS_CURRENT = harmless(USED, "a current result", inferred=False)
IN_BASELINE = harmless(NOT_SELECTED, "the baseline has it already")


@dataclass(frozen=True, eq=False)
class Ledger:
    """Parallel arrays, with one item for each row that was read."""

    parts: tuple[tuple[str, str], ...]  # each file's name and its sheet
    entries: tuple[Entry, ...]
    part: Array  # the place in `parts`
    line: Array  # in the file or sheet; 0 where it is not known
    row: Array  # in the table, counted from 1; 0 for a row that is not in it
    entry: Array  # the place in `entries`
    content: dict[int, str] = field(default_factory=dict)  # of the rows that were set aside in reading
    cluster: Array | None = None  # for a used row, the first `row` of the cluster that it went into; otherwise 0

    def __len__(self) -> int:
        return len(self.entry)

    def marked(self, where: Any, entry: Entry) -> "Ledger":
        """Return the ledger with this entry for the rows at `where`."""
        entries = tuple(dict.fromkeys([*self.entries, entry]))
        codes = self.entry.copy()
        codes[where] = entries.index(entry)
        return replace(self, entries=entries, entry=codes)

    def having(self, **fields: Any) -> Array:
        """Return the rows whose entry has these fields."""
        fits = [all(getattr(entry, name) == value for name, value in fields.items()) for entry in self.entries]
        return np.array(fits, dtype=bool)[self.entry]


def blank(rows: int, part: tuple[str, str] = ("", ""), lines: Array | None = None, entry: Entry = IN_HISTORY) -> Ledger:
    """Return the ledger of one file or sheet whose rows all have one fate."""
    zeros = np.zeros(rows, np.int32)
    return Ledger((part,), (entry,), zeros, zeros if lines is None else lines, zeros, zeros)


def joined(ledgers: Sequence[Ledger]) -> Ledger:
    """Return one ledger with the rows of all these, in their order."""
    parts = tuple(dict.fromkeys(part for each in ledgers for part in each.parts))
    entries = tuple(dict.fromkeys(entry for each in ledgers for entry in each.entries))
    starts = np.cumsum([0, *map(len, ledgers)]).tolist()
    return Ledger(
        parts,
        entries,
        part=np.concatenate([np.array([*map(parts.index, each.parts)], np.int32)[each.part] for each in ledgers]),
        line=np.concatenate([each.line for each in ledgers]),
        row=np.concatenate([each.row for each in ledgers]),
        entry=np.concatenate([np.array([*map(entries.index, each.entries)], np.int32)[each.entry] for each in ledgers]),
        content={
            start + place: text
            for start, each in zip(starts, ledgers, strict=False)
            for place, text in each.content.items()
        },
    )


def as_content(cells: Iterable[Any]) -> str:
    """Return a row's cells as one short line of text."""
    shown = (f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells if cell != "")
    text = " | ".join(shown)
    return text if len(text) <= _MOST_CONTENT else text[: _MOST_CONTENT - 1] + "…"


def to_frame(ledger: Ledger) -> pd.DataFrame:
    """Return the ledger as users see it, with a row for each row that was read."""

    def spread(values: Iterable[Any], codes: Array) -> Array:
        return np.array(list(values), dtype=object)[codes]

    cluster = cluster_rows(ledger)
    content = np.full(len(ledger), "", dtype=object)
    content[list(ledger.content)] = list(ledger.content.values())
    return pd.DataFrame(
        {
            "file": spread((file for file, _ in ledger.parts), ledger.part),
            "sheet": spread((sheet for _, sheet in ledger.parts), ledger.part),
            "line": pd.arrays.IntegerArray(ledger.line.astype(np.int64), ledger.line == 0),
            "row": pd.arrays.IntegerArray(ledger.row.astype(np.int64), ledger.row == 0),
            "cluster_row": pd.arrays.IntegerArray(cluster.astype(np.int64), cluster == 0),
            "fate": spread((entry.fate for entry in ledger.entries), ledger.entry),
            "reason": pd.Series(spread((entry.reason for entry in ledger.entries), ledger.entry), dtype=object),
            "inferred": ledger.having(inferred=True),
            "content": content,
        }
    )


def cluster_rows(ledger: Ledger) -> Array:
    """Return, for each used row, the first row of the cluster that it went into. The other rows get 0."""
    return ledger.row * ledger.having(fate=USED) if ledger.cluster is None else ledger.cluster


def cluster_rows_of_table(ledger: Ledger) -> Array:
    """Return `cluster_rows` for only the rows of the table, in the table's order."""
    in_table = ledger.row > 0
    return np.asarray(cluster_rows(ledger)[in_table][np.argsort(ledger.row[in_table])])


def part_name(part: tuple[str, str]) -> str:
    """Return the name of a file, or of one of its sheets."""
    return f"sheet {part[1]!r} of {part[0]}" if part[1] else part[0]


def places(ledger: Ledger, where: Array, most: int = 10) -> str:
    """Return where these rows stand, such as "lines 4, 9 of a.csv", or "row 3" where the lines are not known."""
    found, texts = np.flatnonzero(where), []
    for part in dict.fromkeys(ledger.part[found[:most]].tolist()):
        own = found[:most][ledger.part[found[:most]] == part]
        word, numbers = ("line", ledger.line[own]) if ledger.line[own].all() else ("row", ledger.row[own])
        of = f" of {part_name(ledger.parts[part])}" * (word == "line")
        texts.append(f"{word}{'s' * (len(own) > 1)} {', '.join(map(str, numbers))}{of}")
    return ", ".join(texts) + f" and {len(found) - most:,} more" * (len(found) > most)


def among_current(ledger: Ledger) -> Array:
    """Return the rows whose nearest used row, above or below, is a current result and not part of the history."""
    current = ledger.having(**IS_CURRENT._asdict())
    if not current.any():
        return current
    above, below = nearest(ledger.having(fate=USED))
    return np.asarray(current[above] | current[below])


def nearest(marked: Array) -> tuple[Array, Array]:
    """Return, for each row, the nearest marked row above it and the nearest from it down, or else the nearest one."""
    places = np.flatnonzero(marked)
    below = np.searchsorted(places, np.arange(len(marked)))
    return places[np.maximum(below - 1, 0)], places[np.minimum(below, len(places) - 1)]


def in_one_line(ledger: Ledger, clusters: str) -> str:
    """Return what was read, used and left out. `clusters` says what became of the used rows."""
    read = set(ledger.part[ledger.row > 0].tolist())
    files: dict[str, list[str]] = {}
    for place, (file, sheet) in enumerate(ledger.parts):
        files.setdefault(file or "the table", []).extend([repr(sheet)] * (bool(sheet) and place in read))
    names = [
        file + f" (sheet{'s' * (len(sheets) > 1)} {', '.join(sheets)})" * bool(sheets) for file, sheets in files.items()
    ]
    counts: Counter[str] = Counter()
    for entry, count in zip(ledger.entries, np.bincount(ledger.entry, minlength=len(ledger.entries)), strict=True):
        counts[entry.fate] += int(count)
    words = {fate: _PLURALS.get(fate, fate) if counts[fate] > 1 else fate for fate in FATES[1:] if counts[fate]}
    left_out = ", ".join(f"{counts[fate]:,} {word}" for fate, word in words.items()) or "nothing"
    unread = ", ".join(repr(sheet) for place, (_, sheet) in enumerate(ledger.parts) if sheet and place not in read)
    return Message(
        "account",
        "Read {names}: {rows}, {used:,} used {use}; left out: {left_out}"
        + "; sheets not used: {unread}" * bool(unread)
        + ".",
        names=", ".join(names),
        rows=Counted(len(ledger), "row"),
        used=counts[USED],
        use=clusters,
        left_out=left_out,
        unread=unread,
    )


def to_record(ledger: Ledger) -> dict[str, Any]:
    """Return the ledger as plain data. Rows that follow each other with one fate are stored as one run."""
    follows = (np.diff(ledger.part) == 0) & (np.diff(ledger.entry) == 0)
    for numbers in (ledger.line, ledger.row):
        follows &= np.diff(numbers) == (numbers[:-1] > 0)
    starts = np.flatnonzero(np.r_[True, ~follows])[: len(ledger)]
    others = np.where(
        cluster_rows(ledger) == ledger.row, -1, cluster_rows(ledger)
    )  # -1 for a row that is its own cluster
    changes = np.flatnonzero(np.diff(others, prepend=-2))
    return {
        "parts": [list(part) for part in ledger.parts],
        "entries": [_stored(entry) for entry in ledger.entries],
        "runs": {name: getattr(ledger, name)[starts].tolist() for name in ("part", "line", "row", "entry")}
        | {"length": np.diff(np.r_[starts, len(ledger)]).tolist()},
        "clusters": {"row": others[changes].tolist(), "length": np.diff(np.r_[changes, len(ledger)]).tolist()},
        "content": {str(place): text for place, text in ledger.content.items()},
    }


def _stored(entry: Entry) -> dict[str, Any]:
    """Return an entry as a baseline keeps it, with the bearing that it has on a check."""
    bearing = ""
    if entry.may_hold_result:
        bearing = "fails" if entry.inferred else "qualifies"
    return {"fate": entry.fate, "reason": entry.reason, "inferred": entry.inferred, "bearing": bearing}


def from_record(record: dict[str, Any]) -> Ledger:
    """Return the ledger that `to_record` was given."""
    lengths = np.array(record["runs"]["length"], dtype=int)
    part, line, row, entry = (
        np.repeat(np.array(record["runs"][name], dtype=int), lengths) for name in ("part", "line", "row", "entry")
    )
    step = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    row = row + step * (row > 0)
    others = np.repeat(np.array(record["clusters"]["row"], dtype=int), record["clusters"]["length"])
    return Ledger(
        tuple((file, sheet) for file, sheet in record["parts"]),
        tuple(
            Entry(each["fate"], each["reason"], each["inferred"], bool(each["bearing"])) for each in record["entries"]
        ),
        part,
        line + step * (line > 0),
        row,
        entry,
        {int(place): text for place, text in record["content"].items()},
        np.where(others < 0, row, others),
    )
