"""New data are read and shaped as their history was, and held to it."""

import difflib
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._options import given
from predint_py._typing import Array
from predint_py.errors import DataWarning, InputError
from predint_py.history.ledger import FAILS, NOT_SELECTED, SUMMARY, Entry, Ledger
from predint_py.history.new_data import consistency
from predint_py.history.origin import in_units, origin_of
from predint_py.history.parsing import frames
from predint_py.history.parsing.labels import as_number, loose, matching
from predint_py.history.recipe import HISTORY, Recipe, as_names, exposure, exposure_word
from predint_py.history.rules import summary_words
from predint_py.history.shaping.clusters import Key
from predint_py.history.shaping.selection import is_row_number
from predint_py.history.shaping.shape import BaselineConstraints, Shaped, shape
from predint_py.tables.names import matches

_NEAREST = 3


def shape_new(data: Any, history: Shaped, own: Recipe, known_rows: Array | None = None) -> Shaped:
    """The columns are the history's, but for what the new data's `own` recipe gives."""
    frame = in_units(frames.as_frame(data, "new"), history.profile.reading.get("units", {}))
    recipe = _inherited(frame, history.recipe, own)
    _refuse_other_sheet(frame, history)
    user_specified, profile = exposure(own) is not None, history.profile

    def hold(used: Any, offsets: Any) -> list[str]:
        consistency.hold_counts(frame, recipe, used, offsets, profile, user_specified=own.count is not None)
        found = consistency.other_labels(frame, recipe, used, profile)
        return found + consistency.hold_offset(
            frame, recipe, used, offsets, history.clusters, profile, user_specified=user_specified
        )

    shaped = shape(frame, recipe, BaselineConstraints(profile, partial(_known_strata, history), hold), known_rows)
    pooled = consistency.hold_clusters(
        frame, recipe, shaped.clusters, shaped.ledger, history.clusters, profile, user_specified=own.cluster is not None
    )
    notes, unlike = (*shaped.notes, *map(DataWarning, pooled)), (*shaped.unlike, *pooled)
    return replace(shaped, ledger=_spare_strata(shaped.ledger, history), notes=notes, unlike=unlike)


def passed_over(history: Shaped) -> Array:
    """The rows of the ledger that `where` removed, but for those of another kind or from before the history."""
    harmless = [kind["text"] for kind in history.profile.kinds]
    before = re.compile(rf"where {re.escape(str(history.recipe.time))}>", re.I)
    doubtful = [
        each.reason.startswith("where") and each.reason not in harmless and not before.match(each.reason)
        for each in history.ledger.entries
    ]
    return np.array(doubtful, dtype=bool)[history.ledger.entry]


def _inherited(frame: pd.DataFrame, past: Recipe, own: Recipe) -> Recipe:
    word = exposure_word(past)
    if wrong := [*given(own, HISTORY), *given(own).keys() & {"offset", "size"} - {word}]:
        raise InputError(f"An option of check cannot be {wrong[0]!r}: the baseline settles that, and has {word}s.")
    if own.by is not None and len(own.by) != len(as_names(past.by)):
        names = ", ".join(map(repr, as_names(past.by))) or "no column"
        raise InputError(f"by must name a column for each of the baseline's, which has strata by {names}.", "by")
    positional = list(frame.columns) in ([0], [0, 1])
    offset = given(own).get(word, "1" if positional and frame.shape[1] == 2 else exposure(past))
    if isinstance(offset, str) and not frames.has(frame, offset):
        raise InputError(
            f"The new counts have no {word}: there is no column {offset!r}, and a count cannot be judged without "
            f"it. Add the column, or give {word} as another column's name or as one number for all rows.",
            word,
        )
    count = own.count if own.count is not None else 0 if positional else past.count
    if count != past.count:
        _refuse_other_counts(past, own, len(as_names(count)), assumed=offset is None or is_number(offset))
    timed = past.time is not None and (frames.has(frame, past.time) or past.period is not None)
    inherited = {
        "count": count,
        **{name: getattr(past, name) for name in ("count_as", "value", "transform", "add", "missing_value")},
        **{name: getattr(past, name) for name in ("sd", "se", "subject")},
        word: offset,
        "by": past.by,
        "cluster": past.cluster,
        "time": past.time if timed else None,
        "period": past.period,
        "group": past.group if past.group is not None and frames.has(frame, past.group) else None,
    }
    if past.phase is not None and frames.has(frame, past.phase):
        named = not frames.blank(frames.column(frame, past.phase, "phase")).any()
        inherited["phase"] = past.phase if named else None
    if past.period and own.time is None and not frames.has(frame, past.time) and exposure(own) is not None:
        inherited |= {"time": None, "period": None}  # the rows are periods already
    recipe = replace(own, **(inherited | given(own)))
    if own.cluster is None and (absent := [name for name in as_names(past.cluster) if not frames.has(frame, name)]):
        raise InputError(
            f"There is no column {absent[0]!r} for cluster. The columns are: "
            f"{', '.join(map(str, frame.columns[:40]))}. Name one, or judge each row alone with cluster='row'.",
            "cluster",
        )
    alone = len(as_names(own.cluster)) == 1 and is_row_number(frame, as_names(own.cluster)[0])
    return replace(recipe, cluster=None) if alone else recipe


def _refuse_other_sheet(frame: pd.DataFrame, history: Shaped) -> None:
    """A sheet that the history passed over may be of another kind, such as another strain."""
    origin = origin_of(frame)
    if origin is None or "sheet" in origin.source["options"] or matches(as_names(history.recipe.by), "sheet"):
        return
    read, before = (
        {ledger.parts[place][1] for place in np.unique(ledger.part[ledger.row > 0])}
        for ledger in (origin.ledger, history.ledger)
    )
    passed = np.unique(history.ledger.part[history.ledger.having(fate=NOT_SELECTED)])
    for name in read - before - {""}:
        starts = [" ".join(name.split()[:words]) for words in (1, None)]  # WP2 uvrA may be WP2, but Data 2 is no Data
        starts = starts[not re.search(r"[^\W\d]\d", starts[0]) :]
        if any(matches([history.ledger.parts[place][1] for place in passed], start) for start in starts):
            raise InputError(
                f"The new data are in a sheet {name!r}, and the history's sheet of that name was not used. If its "
                "limits hold for them all the same, name the sheet with sheet.",
                "sheet",
            )


def _refuse_other_counts(past: Recipe, own: Recipe, columns: int, *, assumed: bool) -> None:
    """Other columns of counts need not mean what the history's did."""
    if past.count_as not in (None, "count") and own.count_as is None:
        raise InputError(
            f"The history's counts were given as {past.count_as}s, and the new ones are in another column. Say what "
            "that holds, with count_as: count, mean or percent.",
            "count_as",
        )
    before, word = len(as_names(past.count)), exposure_word(past)
    one_unit_each = exposure(past) is None and (columns > 1 or own.cluster is not None)
    if assumed and columns != before and exposure(own) is None and not one_unit_each:
        raise InputError(
            f"The history's counts were in {before} column{'s' * (before > 1)} and the new ones are in {columns}, so "
            f"the {word} that was assumed may not hold. Give {word}: a column's name, or one number for all rows.",
            word,
        )


def _known_strata(history: Shaped, spellings: list[Key], keys: list[Key]) -> tuple[list[Key], list[str]]:
    """The baseline's key for each new stratum. One that it does not know keeps its spelling, and has a problem."""
    known, saved = history.clusters.keys, history.profile.spellings
    theirs = [tuple(each) for each in saved] if saved is not None else list(known)
    columns = [list(dict.fromkeys(column)) for column in zip(*theirs, strict=True)]
    places = {each: place for place, each in enumerate(theirs)}
    found = []
    for spelled, own in zip(spellings, keys, strict=True):
        # A baseline of format 1 has lost the spelling of its numbers.
        labels = (
            spelled if saved is not None else [_as_before(*each) for each in zip(spelled, own, columns, strict=True)]
        )
        fitting = _fitting(labels, columns, places)
        if len(fitting) == 1:
            found.append((known[fitting[0]], ""))
            continue
        names = [" / ".join(map(str, theirs[place])) for place in fitting or _nearest(spelled, theirs)]
        how = "It could be" if fitting else f"The nearest {'are' if len(names) > 1 else 'is'}"
        problem = "cannot tell which stratum this is" if fitting else "has no such stratum"
        unknown = own if tuple(map(str, own)) == tuple(map(str, spelled)) else spelled
        found.append(
            (unknown, f"The baseline {problem}. {how} {(' or ' if fitting else ', ').join(map(repr, names))}.")
        )
    return [key for key, _ in found], [problem for _, problem in found]


def _as_before(spelling: Any, key: Any, known: list[Any]) -> Any:
    return key if not any(isinstance(each, str) and as_number(each) == as_number(key) for each in known) else spelling


def _fitting(labels: Any, columns: list[list[Any]], places: dict[Key, int]) -> list[int]:
    if all(isinstance(label, str) for label in labels) and tuple(labels) in places:
        return [places[tuple(labels)]]
    for every in (False, True):
        fits = [
            {known[at] for at in matching(label, known, every=every)}
            for label, known in zip(labels, columns, strict=True)
        ]
        if found := [place for each, place in places.items() if all(a in b for a, b in zip(each, fits, strict=True))]:
            return found
    return []


def _nearest(spelled: Key, theirs: list[Key]) -> list[int]:
    names = {"/".join(map(loose, each)): place for place, each in enumerate(theirs)}
    return [names[name] for name in difflib.get_close_matches("/".join(map(loose, spelled)), names, _NEAREST, cutoff=0)]


def _spare_strata(ledger: Ledger, history: Shaped) -> Ledger:
    """A row of totals has limits of its own where the baseline has a stratum of that name."""
    names = {loose(label) for key in history.clusters.keys for label in key if summary_words.meanings(str(label))}
    summaries = ledger.having(fate=SUMMARY)
    own = [at for at, text in ledger.content.items() if summaries[at] and names & {*map(loose, text.split(" | "))}]
    reason = "it looks like a summary, but the baseline has a stratum of its name. Use it with totals='keep'"
    return ledger.marked(own, Entry(SUMMARY, reason, True, FAILS)) if own else ledger
