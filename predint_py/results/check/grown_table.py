"""The monthly routine: a table that holds the baseline's own rows, and further ones that are to be judged."""

import contextlib
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import BASELINE
from predint_py.errors import InputError, PluginError
from predint_py.messages import Counted, Listed, Message
from predint_py.results.check.verdicts import in_use
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.stats.endpoints import Endpoint
from predint_py.tables import ledger
from predint_py.tables.shaping.clusters import Clusters
from predint_py.tables.shaping.shape import Observations

#: What tells a cluster from all others in both tables: its stratum, its group, its label and its time.
_Name: TypeAlias = tuple[tuple[str, ...], str, str, Any]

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


def growth_of(fitted: Fitted, table: Observations) -> Growth | None:
    """Return which rows of a table the baseline has already, or None if the table does not repeat the baseline."""
    old, new, endpoint = fitted.history.clusters.where(~fitted.history.clusters.later), table.clusters, table.endpoint
    if len(old) < _FEWEST_REPEATED:
        return None
    dated = old.time.dtype.kind == "M"
    if dated != (new.time.dtype.kind == "M") or (dated and new.time.min() > old.time.max()):
        return None
    before, now = _by_name(old), _by_name(new)
    # Where a name now has more clusters than it had, as a day with a second study does, the further ones are new.
    repeated = {name: members[: len(before[name])] for name, members in now.items() if name in before}
    results = {
        name: (_result(old, before[name], endpoint), _result(new, own, endpoint)) for name, own in repeated.items()
    }
    changed = [name for name, (then, today) in results.items() if not _same(then, today)]
    strata = {name[0] for name in now}
    same_values = sum(_same(then[:1], today[:1]) for then, today in results.values())
    if len(repeated) < _FEWEST_REPEATED or 2 * same_values < len(repeated):
        return None
    if not dated:
        same = [results[name][0][0] for name in results.keys() - changed]
        if np.count_nonzero(same) < _FEWEST_REPEATED or len(same) < _UNDATED_SHARE * sum(
            x[0] in strata for x in before
        ):
            return None

    known = np.zeros(len(new), bool)
    known[[place for members in repeated.values() for place in members]] = True
    has_new = bool((~known).any())
    for name in changed:  # A changed result has never been judged. It is now, unless it is safely inside.
        known[repeated[name]] = dated and _inside(fitted, name[0], *results[name][1])
    start = new.time.min() if dated else None
    gone = [
        name
        for name, members in before.items()
        if name not in now and name[0] in strata and (not dated or old.time[members[0]] >= start)
        if (old.role[members] == BASELINE).any()
    ]
    changes = [_change(fitted, name, *results[name]) for name in changed]
    changes += [Message("result-gone", "{name} is gone", name=_in_words(fitted, name)) for name in gone]
    text = (
        "The table differs from the baseline in {number}: {changes}. The limits still rest on the saved values. If "
        "the changes are right, make the baseline again."
    )
    listed = Listed.first(changes, _MOST_NAMED, separator="; ", last="; and ")
    revision = Message("history-revised", text, number=Counted(len(changes), "earlier result"), changes=listed)
    return Growth(_rows_of(table, known, fitted.history), (revision,) * bool(changes), has_new)


def _by_name(clusters: Clusters) -> dict[_Name, list[int]]:
    keys, members = [plain_key(key) for key in clusters.keys], defaultdict(list)
    times = clusters.time.astype(str)
    columns = (clusters.stratum, clusters.group, clusters.label, times)
    for place, (stratum, *rest) in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        members[(keys[stratum], *rest)].append(place)
    return members


def _result(clusters: Clusters, members: list[int], endpoint: Endpoint) -> tuple[float, float]:
    """Return the value and the offset of a name, with any of its rows that were excluded."""
    if len(members) == 1:
        return float(clusters.value[members[0]]), float(clusters.offset[members[0]])
    counted = [place for place in members if not np.isnan(clusters.value[place] + clusters.offset[place])]
    return endpoint.overall(clusters.value[counted], clusters.offset[counted]), float(clusters.offset[counted].sum())


def _same(then: tuple[float, ...], today: tuple[float, ...]) -> bool:
    return then == today or bool(np.allclose(then, today, rtol=1e-9, atol=0, equal_nan=True))


def _inside(fitted: Fitted, key: tuple[str, ...], value: float, offset: float) -> bool:
    if np.isnan(value + offset):  # There is nothing to judge.
        return True
    with contextlib.suppress(InputError, PluginError):
        lowest, highest = min(fitted.latest()[key].at([offset], None)[0]).covered(fitted.options.endpoint)
        return lowest <= value <= highest
    return False


def _in_words(fitted: Fitted, name: _Name) -> str:
    key, group, label, _ = name
    return ", ".join(filter(None, [fitted.name(key), group, label]))


def _change(fitted: Fitted, name: _Name, then: tuple[float, float], today: tuple[float, float]) -> Message:
    def shown(value: float, offset: float) -> str:
        return "empty" if np.isnan(value + offset) else f"{value:.10g}" + f" in {offset:.10g}" * (then[1] != today[1])

    text = "{name} was {then} and is now {today}"
    return Message("result-changed", text, name=_in_words(fitted, name), then=shown(*then), today=shown(*today))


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
    alone = table.clusters.row[~in_use(table.clusters)]
    first_rows[np.isin(np.sort(table.ledger.row[table.ledger.row > 0]), alone)] = np.sort(alone)
    return first_rows


def _rows_without_place(table: Observations) -> list[tuple[int, _Name | None]]:
    """Return each row that is in no cluster, with the name of the nearest cluster above it."""
    first_rows = _first_rows(table).tolist()
    if all(first_rows):
        return []
    name_at = {
        int(table.clusters.row[place]): name for name, places in _by_name(table.clusters).items() for place in places
    }
    rows, above = [], None
    for row, first_row in enumerate(first_rows):
        if first_row:
            above = name_at.get(first_row)
        else:
            rows.append((row, above))
    return rows
