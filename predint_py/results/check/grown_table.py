"""The monthly routine: a table that holds the baseline's own rows, and further ones that are to be judged."""

import contextlib
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import BASELINE
from predint_py.errors import InputError, PluginError
from predint_py.messages import Counted, Listed, Message
from predint_py.results.check.checked import in_use
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.stats.endpoints import Endpoint
from predint_py.tables import ledger
from predint_py.tables.observations import Clusters, Observations, full_name

#: Fewer results than these may agree with the baseline's by chance.
_FEWEST_REPEATED = 3
#: Names and row numbers may be used again by chance. So without dates, this share of the baseline must be repeated.
_UNDATED_SHARE = 0.75
_MOST_NAMED = 3


@dataclass(frozen=True)
class Growth:
    """How a table stands to the one that the baseline was made from."""

    known_rows: Array  # For each row of the table, whether the baseline has it, so that it is not judged again.
    revisions: tuple[Message, ...]  # How the earlier rows differ from the baseline's.
    has_new: bool


class _Name(NamedTuple):
    """What tells a cluster from all others in both tables."""

    stratum: tuple[str, ...]
    group: str
    label: str
    time: str


_Members: TypeAlias = dict[_Name, list[int]]  # The places of the clusters with each name.
_Result: TypeAlias = tuple[float, float]  # A value and its offset.


class _Repeat(NamedTuple):
    """The result of a name that both tables have."""

    members: list[int]  # Its places among the table's clusters.
    then: _Result
    today: _Result


def growth_of(fitted: Fitted, table: Observations) -> Growth | None:
    """Return which rows of a table the baseline has already, or None if the table does not repeat the baseline.

    It repeats the baseline if a few clusters have the name of one there, and at least half of those have its value.
    """
    old = fitted.history.clusters.where(~fitted.history.clusters.later)
    new = table.clusters
    if len(old) < _FEWEST_REPEATED:
        return None
    dated = old.time.dtype.kind == "M"
    if dated != (new.time.dtype.kind == "M") or (dated and new.time.min() > old.time.max()):
        return None

    before, now = _by_name(old), _by_name(new)
    endpoint = table.endpoint
    repeats = {}
    for name, members in now.items():
        if name in before:
            # Where a name now has more clusters than it had, as a day with a second study does, the others are new.
            earlier = members[: len(before[name])]
            repeats[name] = _Repeat(earlier, _result(old, before[name], endpoint), _result(new, earlier, endpoint))
    same_values = sum(_same(repeat.then[:1], repeat.today[:1]) for repeat in repeats.values())
    if len(repeats) < _FEWEST_REPEATED or 2 * same_values < len(repeats):
        return None
    changed = {name: repeat for name, repeat in repeats.items() if not _same(repeat.then, repeat.today)}
    strata = {name.stratum for name in now}
    expected = [name for name in before if name.stratum in strata]
    if not dated:
        unchanged = [repeat.then[0] for name, repeat in repeats.items() if name not in changed]
        if np.count_nonzero(unchanged) < _FEWEST_REPEATED or len(unchanged) < _UNDATED_SHARE * len(expected):
            return None

    known = np.zeros(len(new), bool)
    repeated: list[int] = []
    for repeat in repeats.values():
        repeated += repeat.members
    known[repeated] = True
    has_new = not known.all()
    changes = []
    for name, repeat in changed.items():  # A changed result has never been judged. It is now, unless safely inside.
        known[repeat.members] = dated and _inside(fitted, name.stratum, *repeat.today)
        changes.append(_change(fitted, name, repeat))
    for name in expected:
        if name not in now and _should_be_there(old, before[name], new):
            changes.append(Message("result-gone", "{name} is gone", name=_in_words(fitted, name)))
    return Growth(_rows_of(table, known, fitted.history), _revisions(changes), has_new)


def _should_be_there(old: Clusters, members: list[int], new: Clusters) -> bool:
    """Return whether the limits rest on these old clusters, and they are not from before the new table's first date."""
    in_span = old.time.dtype.kind != "M" or old.time[members[0]] >= new.time.min()
    return bool(in_span and (old.role[members] == BASELINE).any())


def _revisions(changes: list[Message]) -> tuple[Message, ...]:
    if not changes:
        return ()
    text = (
        "The table differs from the baseline in {number}: {changes}. The limits still rest on the saved values. If "
        "the changes are right, make the baseline again."
    )
    listed = Listed.first(changes, _MOST_NAMED, separator="; ", last="; and ")
    return (Message("history-revised", text, number=Counted(len(changes), "earlier result"), changes=listed),)


def _by_name(clusters: Clusters) -> _Members:
    keys = [plain_key(key) for key in clusters.keys]
    strata = [keys[place] for place in clusters.stratum.tolist()]
    names = map(_Name, strata, clusters.group.tolist(), clusters.label.tolist(), clusters.time.astype(str).tolist())
    members = defaultdict(list)
    for place, name in enumerate(names):
        members[name].append(place)
    return members


def _result(clusters: Clusters, members: list[int], endpoint: Endpoint) -> _Result:
    """Return the value and the offset of a name, with any of its rows that were excluded."""
    if len(members) == 1:
        return float(clusters.value[members[0]]), float(clusters.offset[members[0]])
    counted = [place for place in members if not np.isnan(clusters.value[place] + clusters.offset[place])]
    return endpoint.overall(clusters.value[counted], clusters.offset[counted]), float(clusters.offset[counted].sum())


def _same(then: tuple[float, ...], today: tuple[float, ...]) -> bool:
    return then == today or bool(np.allclose(then, today, rtol=1e-9, atol=0, equal_nan=True))


def _inside(fitted: Fitted, key: tuple[str, ...], value: float, offset: float) -> bool:
    """Return whether a result lies inside its stratum's narrowest limits. It does not if those cannot be had."""
    if np.isnan(value + offset):  # There is nothing to judge.
        return True
    with contextlib.suppress(InputError, PluginError):
        lowest, highest = min(fitted.latest()[key].at([offset], None)[0]).covered(fitted.options.endpoint)
        return lowest <= value <= highest
    return False


def _in_words(fitted: Fitted, name: _Name) -> str:
    return full_name(fitted.name(name.stratum), name.group, name.label)


def _change(fitted: Fitted, name: _Name, repeat: _Repeat) -> Message:
    """Return how a result has changed. The offsets are shown only if they differ."""
    with_offset = repeat.then[1] != repeat.today[1]
    then = _shown(repeat.then, with_offset=with_offset)
    today = _shown(repeat.today, with_offset=with_offset)
    text = "{name} was {then} and is now {today}"
    return Message("result-changed", text, name=_in_words(fitted, name), then=then, today=today)


def _shown(result: _Result, *, with_offset: bool) -> str:
    value, offset = result
    if np.isnan(value + offset):
        return "empty"
    return f"{value:.10g} in {offset:.10g}" if with_offset else f"{value:.10g}"


def _rows_of(table: Observations, known: Array, history: Observations) -> Array:
    """Return the rows that the baseline has: those of the known clusters, and those that it left out itself.

    A row without a place of its own, such as one that lacks its ward, cannot be found by its name. The baseline has
    it only if the baseline's table had such a row just under the same result. If the table was sorted anew, it must
    have had no fewer such rows. Any other is new.
    """
    known_rows = np.isin(_first_rows(table), table.clusters.row[known])
    before, now = _rows_without_place(history), _rows_without_place(table)
    if now and _is_sorted_anew(table.clusters.where(known), history.clusters):
        known_rows[[row for row, _ in now]] = len(now) <= len(before)
        return np.asarray(known_rows)
    unclaimed = Counter(neighbour for _, neighbour in before)
    for row, neighbour in now:
        known_rows[row] = unclaimed[neighbour] > 0
        unclaimed[neighbour] -= 1
    return np.asarray(known_rows)


def _is_sorted_anew(known: Clusters, history: Clusters) -> bool:
    """Return whether the results that the baseline has stand in another order than they did in its table."""
    row_before = {name: history.row[places[0]] for name, places in _by_name(history).items()}
    rows = sorted((known.row[places[0]], row_before[name]) for name, places in _by_name(known).items())
    return bool((np.diff([before for _, before in rows]) < 0).any())


def _first_rows(table: Observations) -> Array:
    """Return, for each row of a table, the first row of its cluster. A row that has no place gets 0."""
    first_rows = ledger.cluster_rows_of_table(table.ledger)
    left_out = table.clusters.row[~in_use(table.clusters)]  # Each of these is a cluster of its own.
    row_numbers = np.sort(table.ledger.row[table.ledger.row > 0])
    first_rows[np.isin(row_numbers, left_out)] = np.sort(left_out)
    return first_rows


def _rows_without_place(table: Observations) -> list[tuple[int, _Name | None]]:
    """Return each row that is in no cluster, with the name of the nearest cluster above it."""
    first_rows = _first_rows(table).tolist()
    if all(first_rows):
        return []
    name_at = {}
    for name, places in _by_name(table.clusters).items():
        for place in places:
            name_at[int(table.clusters.row[place])] = name
    rows = []
    above = None
    for row, first_row in enumerate(first_rows):
        if first_row:
            above = name_at.get(first_row)
        else:
            rows.append((row, above))
    return rows
