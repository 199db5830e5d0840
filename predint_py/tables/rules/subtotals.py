"""Rule: a row that is the sum of other rows, whatever its label and wherever it stands.

The rows are put into groups in several ways: all together, by the labels of one or more columns, and by runs of
neighbours. A total is the sum of the rest of its own group, or of another group.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.messages import Message
from predint_py.tables.rules.arithmetic import Block, chance_of_all, decimals
from predint_py.tables.rules.finding import Evidence, Finding, is_statistic
from predint_py.tables.rules.summary_words import is_unmistakable
from predint_py.tables.rules.table_view import ColumnView, TableView
from predint_py.tables.rules.thresholds import (
    BEYOND_CHANCE,
    SAMPLED_ROWS,
    SHARE_OF_GROUPS,
    SHARE_OF_LABEL,
    SUM_ROUNDING,
    UNLIKELY_CHANCE,
)
from predint_py.tables.shaping.grouping import numbered

# These bound the work, and so do not belong to the thresholds of evidence.
_MOST_LEVELS = 6  # Of totals of totals.
_MOST_COLUMNS = 10
_PROBED_ROWS = 12
_PROBED_CELLS = 500_000  # A large table gets fewer probes.
_LARGEST_ROWS = 1000
_LONGEST_RUN = 1000
_MOST_NUMERIC_LABELS = 30  # A column with more holds results, and not codes such as 99 for "all".


class _Matches(NamedTuple):
    """The rows that equal the sum of some group, as parallel arrays."""

    rows: Array
    group: Array
    is_own_group: Array
    sums_offset: Array  # Otherwise the row has the same offset as its parts, or there is none.
    chance: Floats


def find_subtotals(table: TableView) -> Iterator[Finding]:
    """Find totals, set them aside, and look again for totals of the rest."""
    if len(table) < 3 or (table.averaged and not table.has_offset):
        return
    remaining = ~table.named_summaries & ~np.isnan(table.numbers).all(axis=1)
    for _ in range(_MOST_LEVELS):
        findings = _Search(table, remaining).findings() if remaining.sum() > 2 else []
        yield from findings
        totals = [row for finding in findings if finding.evidence > Evidence.WEAK for row in finding.rows]
        if not totals:
            return
        remaining[totals] = False


class _Search:
    """One search for totals among the `remaining` rows."""

    def __init__(self, table: TableView, remaining: Array) -> None:
        self._table, self._remaining = table, remaining
        #: One column that a total must be the sum of. It is tested first, as that is quick.
        lead = table.numbers[:, -1 if table.averaged else 0]
        self._lead = np.where(remaining & ~np.isnan(lead), lead, 0)
        self._last_digit = 10.0 ** -decimals(table.numbers[:: len(table) // SAMPLED_ROWS + 1]).max(axis=0)

    @cached_property
    def _terms(self) -> Floats:
        """What is added up over a group: the values, the offset, the number of rows, and that of rows above 0."""
        table, remaining = self._table, self._remaining
        numbers = np.nan_to_num(table.numbers) * remaining[:, None]
        values, offset = (numbers[:, :-1], numbers[:, -1]) if table.has_offset else (numbers, remaining * 1.0)
        weighted = values * offset[:, None] if table.averaged else values
        return np.array([*weighted.T, offset, remaining, values.any(axis=1)])

    def findings(self) -> list[Finding]:
        """Return the totals of the best grouping: one by labels, or else one by runs of neighbours.

        Other groupings may show some of the same totals, mixed with rows that only happen to fit.
        """
        groupings = [np.zeros(len(self._table), int), *self._groupings_by_labels()]
        results = [self._totals_of(group, len(groupings) if at else 1) for at, group in enumerate(groupings)]
        for step in () if any(findings for _, findings in results) else (1, -1):
            if (group := self._grouping_by_runs(step)) is not None:
                results.append(self._totals_of(group, 2))
        return max(results, key=lambda result: (result[0], sum(len(each.rows) * each.evidence for each in result[1])))[
            1
        ]

    @cached_property
    def _columns(self) -> list[ColumnView]:
        """The columns whose labels repeat, and so can form groups. Those of numbers come last."""
        columns = sorted(self._table.label_columns, key=lambda column: column.is_number)
        repeating = (column for column in columns if 1 < np.count_nonzero(column.frequencies) <= 0.8 * len(self._table))
        return list(repeating)[:_MOST_COLUMNS]

    @cached_property
    def _largest(self) -> Array:
        """The largest rows, in falling order."""
        rows = np.flatnonzero(self._remaining)
        rows = rows[np.argpartition(-self._lead[rows], min(_LARGEST_ROWS, len(rows) - 1))[:_LARGEST_ROWS]]
        return np.asarray(rows[np.argsort(-self._lead[rows], kind="stable")])

    def _groupings_by_labels(self) -> Iterator[Array]:
        """Yield each row's group by each single column, and by those sets of columns that make a large row a total.

        A set of columns is a number with one bit for each. This tries all sets in one pass over the table.
        """
        bits = 1 << np.arange(len(self._columns), dtype=np.int16)
        chosen, sets = set(bits.tolist()), np.arange(1 << len(bits))
        probes = int(np.clip(_PROBED_CELLS // len(self._table), 3, _PROBED_ROWS))
        ranks = np.geomspace(1, len(self._largest), probes).astype(int) - 1 if len(bits) > 1 else []
        for row in self._largest[np.unique(ranks)] if len(ranks) else ():
            shared = sum(
                bit * (column.codes == column.codes[row]) for bit, column in zip(bits, self._columns, strict=True)
            )
            sums = np.bincount(shared, self._lead)
            present = np.flatnonzero(sums)
            includes = (present & sets[:, None]) == sets[:, None]
            fits = self._is_near(includes @ sums[present] - self._lead[row], self._lead[row]) & (self._lead[row] > 0)
            if fits.any():  # Of the sets that give one group, the smallest and the largest may differ for other rows.
                chosen |= {int(min(sets[fits], key=lambda each: int(each).bit_count())), int(sets[fits].max())} - {0}
        for each in sorted(chosen):
            codes = [column.codes for bit, column in zip(bits, self._columns, strict=True) if each & bit]
            yield codes[0] if len(codes) == 1 else numbered(len(self._table), *codes)

    def _grouping_by_runs(self, step: int) -> Array | None:
        """Return groups of neighbours that each end with their total, if those make up most of the table."""
        rows, group = np.flatnonzero(self._remaining)[::step], np.zeros(len(self._table), int)
        start = skipped = runs = 0
        while start < len(rows) - 2 and skipped <= 2:  # A grand total, or a total of one row, may stand between runs.
            window = rows[start : start + _LONGEST_RUN]
            ends = np.flatnonzero(self._is_near(self._lead[window[:-1]].cumsum(), self._lead[window[1:]]))
            if len(ends):
                ends = ends[self._compare(window[ends + 1], self._terms[:, window].cumsum(axis=1)[:, ends])[1]]
            if len(ends):
                runs += 1
                group[window[: ends[0] + 2]] = runs
            start, skipped = (start + ends[0] + 2, 0) if len(ends) else (start + 1, skipped + 1)
        return group if runs > 1 and np.count_nonzero(group) > SHARE_OF_GROUPS * len(rows) else None

    def _is_near(self, sums: Floats, cells: Floats, place: int | None = None) -> Array:
        place = -int(self._table.averaged) if place is None else place
        return np.asarray(np.abs(sums - cells) <= self._slack(cells, place))

    def _slack(self, cells: Floats, place: int) -> Floats | float:
        """Return how far a total may be off through rounding. Sums of whole numbers are exact."""
        last_digit = float(self._last_digit[place])
        if self._table.averaged and place != -1:
            return last_digit
        return 1e-9 if last_digit == 1 else np.maximum(last_digit / 2, SUM_ROUNDING * np.abs(cells))

    def _compare(self, rows: Array, sums: Floats) -> tuple[Array, Array, Array]:
        """Return which rows agree with their sums of `_terms`, which of those tell anything, and which sum the offset.

        A total of several kinds of event has the same offset as each. A sum of one row, or of zeros, tells nothing.
        """
        *values, offset, parts, positive_parts = sums
        own_offset = self._terms[-3, rows]
        sums_offset = self._is_near(offset, own_offset, -1) & self._table.has_offset
        agrees = sums_offset | (np.isclose(offset, parts * own_offset) & (not self._table.averaged))
        for place, value in enumerate(values):
            cells = self._table.numbers[rows, place]
            pooled = value / np.where(offset > 0, offset, np.nan) if self._table.averaged else value
            agrees &= self._is_near(pooled, cells, place) | np.isnan(cells)
        tells = agrees & (parts > 1) & ((sums_offset & (offset > 0)) | (positive_parts > 1))
        return agrees, tells, sums_offset

    def _totals_of(self, group: Array, groupings: int) -> tuple[bool, list[Finding]]:
        """Return whether the totals of one of so many groupings share a label, and those that are beyond chance."""
        lead_sums = np.bincount(group, self._lead).astype(float)
        if not ((lead_sums > 0) & (lead_sums <= 2.02 * self._lead.max())).any():
            return False, []
        own = np.flatnonzero(self._is_near(lead_sums[group] - self._lead, self._lead) & self._remaining)
        small = np.flatnonzero((lead_sums <= 1.01 * self._lead.max()) & (len(lead_sums) <= SAMPLED_ROWS))
        large = self._largest if len(small) else own[:0]
        at, other = np.nonzero(self._is_near(lead_sums[small], self._lead[large, None]) & (group[large, None] != small))
        rows = np.r_[own, large[at]]
        if not len(rows):
            return False, []
        summed_group, is_own = np.r_[group[own], small[other]], np.arange(len(rows)) < len(own)
        sums = np.array([np.bincount(group, term) for term in self._terms])
        agrees, tells, sums_offset = self._compare(rows, sums[:, summed_group] - self._terms[:, rows] * is_own)
        if not tells.any():
            return False, []
        silent = rows[agrees & ~tells & is_own]
        chances = self._chances(rows[tells], sums_offset[tells])
        matches = _Matches(rows[tells], summed_group[tells], is_own[tells], sums_offset[tells], chances)
        own = matches.is_own_group
        by_label = list(self._by_label(group, matches.rows[own], chances[own], silent, groupings))
        return bool(by_label), by_label or list(self._by_group(matches, sums[-2], groupings))

    def _by_group(self, matches: _Matches, sizes: Array, groupings: int) -> Iterator[Finding]:
        """Yield the totals of all groups where most have one, or else each total that is beyond chance by itself."""
        rows, groups, unusual = matches.rows, int((sizes > 1).sum()), self._table.unusual[matches.rows]
        # A row's rivals are the rows that could have been the total in its place.
        rivals = np.where(matches.is_own_group, sizes[matches.group], self._remaining.sum())
        rivals = np.where(unusual, np.minimum(rivals, self._table.unusual.sum()), rivals)
        at_end = np.isin(rows, np.flatnonzero(self._remaining)[[0, -1]]) & (groups == 1)
        chances = matches.chance * np.where(at_end, np.minimum(rivals, 2), rivals)
        # Each group has one total, and each row is that of one group.
        best = np.argsort(chances, kind="stable")
        best = best[np.unique(matches.group[best], return_index=True)[1]]
        best = best[np.unique(rows[best], return_index=True)[1]]
        best = best[(chances[best] < 0.5) | unusual[best] | matches.is_own_group[best]]
        is_most = len(best) > max(SHARE_OF_GROUPS * groups, 1)
        if is_most and chance_of_all(chances[best], groups) * groupings < BEYOND_CHANCE:
            yield Finding(rows[best].tolist(), self._evidence(rows[best]), is_statistic("sum"))
            return
        for at in best[chances[best] * groups * groupings < np.where(at_end[best], UNLIKELY_CHANCE, BEYOND_CHANCE)]:
            if chances[at] >= BEYOND_CHANCE:
                evidence = Evidence.WEAK
            elif matches.sums_offset[at] or self._table.numbers.shape[1] - self._table.has_offset > 1:
                evidence = self._evidence(rows[[at]])
            else:
                evidence = Evidence.STRONG if unusual[at] else Evidence.LIKELY
            yield Finding([int(rows[at])], evidence, is_statistic("sum"))

    def _evidence(self, rows: Array) -> Evidence:
        """Return the evidence against rows that are sums in several columns or groups. The word "Total" proves it."""
        labels = (self._table.summary_labels.get(row, "") for row in rows.tolist())
        return Evidence.PROVEN if all(map(is_unmistakable, labels)) else Evidence.STRONG

    def _chances(self, rows: Array, sums_offset: Array) -> Floats:
        """Return the chance that each row would have just these numbers by accident."""
        cells = self._table.numbers[rows]
        places = [*range(cells.shape[1] - self._table.has_offset), *[-1] * self._table.has_offset]
        slack = [np.broadcast_to(self._slack(cells[:, place], place), len(rows)) for place in places]
        width = np.maximum(2 * np.transpose(slack), self._last_digit)
        # Any table may have one outlier, of any size.
        outlier = width / (np.maximum(np.abs(cells), width) * self._remaining.sum())
        chances = np.maximum(self._block.chances(cells, width, inside=True), outlier)
        if self._table.has_offset:
            chances[~sums_offset, -1] = 1
        return np.asarray(np.nanprod(chances, axis=1))

    @cached_property
    def _block(self) -> Block:
        return Block(self._table.numbers[self._remaining])

    def _by_label(self, group: Array, rows: Array, chances: Floats, silent: Array, groupings: int) -> Iterator[Finding]:
        """Yield all rows of a label, such as "All types", where many of them are totals, and their parts lack it.

        The `silent` rows are the sum of one row or of none, and so count neither way.
        """
        candidates, beside = [], np.isin(group, group[rows]) & self._remaining
        for column in self._columns if len(rows) > 1 else ():
            if column.is_number and len(column.frequencies) > _MOST_NUMERIC_LABELS:
                continue
            totals, tried, untried, with_parts = (
                np.bincount(column.codes[each], minlength=len(column.frequencies))
                for each in (rows, self._remaining, silent, beside)
            )
            tried -= untried
            for code in np.flatnonzero(
                (totals > np.maximum(SHARE_OF_LABEL * tried, 1)) & (with_parts < 2 * totals)
            ).tolist():
                chance = chance_of_all(chances[column.codes[rows] == code], tried[code]) * len(tried) * groupings
                if chance < BEYOND_CHANCE:
                    candidates.append((totals[code] / tried[code], totals[code], column, code))
        explained = np.zeros(len(self._table), bool)
        for _, _, column, code in sorted(candidates, key=lambda each: each[:2], reverse=True):
            labelled = column.codes == code
            if explained[rows[labelled[rows]]].mean() < SHARE_OF_GROUPS:
                explained |= labelled
                text = "it has {label!r} in column {column!r}, and such rows are sums of other rows"
                reason = Message("label-of-sums", text, label=column.texts[code], column=column.name)
                yield Finding(np.flatnonzero(labelled).tolist(), self._evidence(np.flatnonzero(labelled)), reason)
