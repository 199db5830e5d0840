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
from predint_py.tables.rules.arithmetic import FLOAT_ERROR, Block, chance_of_all, decimals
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
_MOST_DISTINCT = 0.8  # A column forms no groups if it has more labels than this share of its rows.
_FEWEST_PROBED_ROWS, _PROBED_ROWS = 3, 12  # The large rows that are tried as totals under every set of columns.
_PROBED_CELLS = 500_000  # A large table gets fewer probes.
_LARGEST_ROWS = 1000  # Only so many of the largest rows are tried as totals of a group that they are not in.
_LONGEST_RUN = 1000
_MOST_NUMERIC_LABELS = 30  # A column with more holds results, and not codes such as 99 for "all".

#: The place of the offset in `TableView.numbers`, if there is one.
_OFFSET = -1


class _Agreement(NamedTuple):
    """How some rows compare with the sums of their groups. Each mask has an item for each of those rows."""

    agrees: Array
    tells: Array  # Whether it agrees, and that means anything. A sum of one row, or of zeros, does not.
    sums_offset: Array  # Otherwise the row has the same offset as its parts, or there is none.


class _Matches(NamedTuple):
    """The rows that equal the sum of some group, as parallel arrays."""

    rows: Array
    group: Array
    is_own_group: Array
    sums_offset: Array
    chance: Floats


class _Totals(NamedTuple):
    """The totals that one way of grouping the rows shows."""

    findings: list[Finding]
    share_a_label: bool = False

    def merit(self) -> tuple[bool, int]:
        """Return what groupings are ranked by: totals with a common label first, and then more and surer ones."""
        return self.share_a_label, sum(len(finding.rows) * finding.evidence for finding in self.findings)


class _LabelOfSums(NamedTuple):
    """A label many of whose rows are totals."""

    share: float  # Of its rows that were tried.
    totals: int
    column: ColumnView
    code: int


def find_subtotals(view: TableView) -> Iterator[Finding]:
    """Find totals, set them aside, and look again for totals of the rest.

    A total needs three rows: itself and two parts. Means can be pooled only if the table gives their sizes.
    """
    if len(view) < 3 or (view.averaged and not view.has_offset):
        return
    remaining = ~view.named_summaries & ~np.isnan(view.numbers).all(axis=1)
    for _ in range(_MOST_LEVELS):
        if remaining.sum() < 3:
            return
        totals: list[int] = []
        for finding in _Search(view, remaining).findings():
            yield finding
            if finding.evidence > Evidence.WEAK:
                totals += finding.rows
        if not totals:
            return
        remaining[totals] = False


class _Search:
    """One search for totals among the `remaining` rows.

    A `group` numbers each row's group under one way of grouping. A `place` is that of a column in `TableView.numbers`.

    The "lead" is one column that is compared first, so that most rows are ruled out quickly.
    """

    def __init__(self, view: TableView, remaining: Array) -> None:
        """Choose the lead column, and learn how many decimals each column is written with.

        The lead must be a column in which a total is the plain sum of its parts. For counts that is the first column of
        values. Means do not add up, but their numbers of subjects do, so for means it is the column of sizes.
        """
        self._view = view
        self._remaining = remaining
        self._lead_place = _OFFSET if view.averaged else 0
        lead = view.numbers[:, self._lead_place]
        #: Each row's number in the lead column. A row without one, or that is set aside, has 0 and so adds nothing.
        self._lead = np.where(remaining & ~np.isnan(lead), lead, 0)
        # Rows from all over the table are enough to show the decimals, and are quicker to read than all rows.
        sample = view.numbers[:: len(view) // SAMPLED_ROWS + 1]
        most_decimals = decimals(sample).max(axis=0)
        #: The worth of each column's last digit, such as 0.01 for two decimals. It shows how far rounding can put a
        #: total from the sum of its parts.
        self._last_digit = 10.0**-most_decimals

    def findings(self) -> list[Finding]:
        """Return the totals of the best grouping: one by labels, or else one by runs of neighbours.

        Other groupings may show some of the same totals, mixed with rows that only happen to fit.
        """
        all_together = np.zeros(len(self._view), int)
        by_labels = list(self._groupings_by_labels())
        results = [self._totals_of(all_together, groupings=1)]
        results += [self._totals_of(group, groupings=len(by_labels) + 1) for group in by_labels]
        if not any(result.findings for result in results):
            for step in (1, -1):  # Totals may stand under their rows, or above them.
                group = self._grouping_by_runs(step)
                if group is not None:
                    results.append(self._totals_of(group, groupings=2))
        return max(results, key=_Totals.merit).findings

    # The ways of grouping the rows.

    @cached_property
    def _columns(self) -> list[ColumnView]:
        """The columns whose labels repeat, and so can form groups. Those of numbers come last."""
        columns = sorted(self._view.label_columns, key=lambda column: column.is_number)
        most_labels = _MOST_DISTINCT * len(self._view)
        return [column for column in columns if 1 < np.count_nonzero(column.frequencies) <= most_labels][:_MOST_COLUMNS]

    @cached_property
    def _largest(self) -> Array:
        """The largest rows, in falling order."""
        rows = np.flatnonzero(self._remaining)
        rows = rows[np.argpartition(-self._lead[rows], min(_LARGEST_ROWS, len(rows) - 1))[:_LARGEST_ROWS]]
        return np.asarray(rows[np.argsort(-self._lead[rows], kind="stable")])

    def _groupings_by_labels(self) -> Iterator[Array]:
        """Yield ways of grouping the rows by their labels, each as an array with the group of every row.

        Each single column gives one. The sets of several columns are too many to try in full. So a few of the largest
        rows are probed, and a set is yielded only if one of those rows is a total under it.

        A set of columns is held as a whole number, with one bit for each column.
        """
        bits = 1 << np.arange(len(self._columns), dtype=np.int16)
        chosen = set(bits.tolist())
        if len(bits) > 1:
            probes = int(np.clip(_PROBED_CELLS // len(self._view), _FEWEST_PROBED_ROWS, _PROBED_ROWS))
            # The ranks grow by a constant factor, such as 1, 10, 100, so that smaller totals are probed too.
            ranks = np.geomspace(1, len(self._largest), probes).astype(int) - 1
            for row in self._largest[np.unique(ranks)]:
                chosen |= self._sets_that_make_a_total(row, bits)
        for column_set in sorted(chosen):
            codes = [column.codes for bit, column in zip(bits, self._columns, strict=True) if column_set & bit]
            yield codes[0] if len(codes) == 1 else numbered(len(self._view), *codes)

    def _sets_that_make_a_total(self, row: int, bits: Array) -> set[int]:
        """Return sets of columns such that this row is the sum of the others that share its labels in all of them.

        All sets are tried in one pass over the table. The rows are first summed by the set of columns that they share
        with this row. The group of a set then consists of those sums whose own set includes it.
        """
        shared = np.zeros(len(self._view), np.int16)
        for bit, column in zip(bits, self._columns, strict=True):
            shared += bit * (column.codes == column.codes[row])
        sums = np.bincount(shared, self._lead)
        present = np.flatnonzero(sums)
        sets = np.arange(1 << len(bits))
        includes = (present & sets[:, None]) == sets[:, None]
        value = self._lead[row]
        sum_of_others = includes @ sums[present] - value  # For each set, over the row's group without the row itself.
        fitting = sets[self._lead_is_near(sum_of_others, value) & (value > 0)].tolist()
        if not fitting:
            return set()
        # Several sets may give this row the same group, and yet group other rows differently. So the smallest and the
        # largest are both kept. The empty set, 0, puts all rows together, which is tried anyway.
        return {min(fitting, key=int.bit_count), max(fitting)} - {0}

    def _grouping_by_runs(self, step: int) -> Array | None:
        """Return groups of neighbours that each end with their total, or None unless those make up most of the table.

        `step` is 1 to read the table downwards, and -1 to read it upwards. The rows that are in no run have the group
        0.
        """
        rows = np.flatnonzero(self._remaining)[::step]
        group = np.zeros(len(self._view), int)
        start = skipped = runs = 0
        while start < len(rows) - 2 and skipped <= 2:  # A grand total, or a total of one row, may stand between runs.
            length = self._length_of_run(rows[start : start + _LONGEST_RUN])
            if length:
                runs += 1
                group[rows[start : start + length]] = runs
                start += length
                skipped = 0
            else:
                start += 1
                skipped += 1
        if runs > 1 and np.count_nonzero(group) > SHARE_OF_GROUPS * len(rows):
            return group
        return None

    def _length_of_run(self, rows: Array) -> int:
        """Return how many of these rows there are up to the first that is the sum of all before it, or else 0."""
        sums_so_far = self._lead[rows[:-1]].cumsum()
        next_values = self._lead[rows[1:]]
        last_parts = np.flatnonzero(self._lead_is_near(sums_so_far, next_values))  # The rows just before a total.
        if not len(last_parts):
            return 0
        sums = self._terms[:, rows].cumsum(axis=1)[:, last_parts]
        last_parts = last_parts[self._compare(rows[last_parts + 1], sums).tells]
        if not len(last_parts):
            return 0
        place_of_total = int(last_parts[0]) + 1
        return place_of_total + 1

    # Comparing rows with sums.

    @cached_property
    def _offsets(self) -> Floats:
        """Each remaining row's offset, which is 1 where the table has none. The other rows have 0."""
        if self._view.has_offset:
            return np.asarray(np.nan_to_num(self._view.numbers[:, _OFFSET]) * self._remaining)
        return self._remaining * 1.0

    @cached_property
    def _terms(self) -> Floats:
        """The quantities that are added up over a group, of shape (quantities, rows).

        They are: each column of values, the offset, a 1 that counts the row, and a 1 that counts it only if it has a
        value other than 0. Means are multiplied by their sizes. A row that is set aside has 0 in all of them.
        """
        values = np.nan_to_num(self._view.numbers[:, : len(self._view.value_columns)]) * self._remaining[:, None]
        weighted = values * self._offsets[:, None] if self._view.averaged else values
        return np.array([*weighted.T, self._offsets, self._remaining, values.any(axis=1)])

    def _lead_is_near(self, sums: Floats, cells: Floats) -> Array:
        return self._is_near(sums, cells, self._lead_place)

    def _is_near(self, sums: Floats, cells: Floats, place: int) -> Array:
        return np.asarray(np.abs(sums - cells) <= self._slack(cells, place))

    def _slack(self, cells: Floats, place: int) -> Floats | float:
        """Return how far these cells may be from the sum of their parts through rounding, and still be totals.

        Sums of whole numbers are exact. A pooled mean may be off by one in its last digit.
        """
        last_digit = float(self._last_digit[place])
        if self._view.averaged and place != _OFFSET:
            return last_digit
        if last_digit == 1:
            return FLOAT_ERROR
        return np.maximum(last_digit / 2, SUM_ROUNDING * np.abs(cells))

    def _compare(self, rows: Array, sums: Floats) -> _Agreement:
        """Return how each of these rows agrees with the group that it may be the total of.

        `sums` has the `_terms` summed over that group, of shape (quantities, rows). The row's values must be the
        group's sums, or its pooled means. The row's offset must be the sum of the group's offsets, or else equal to
        their average, as where several kinds of event in the same patient days are added up.
        """
        *values, offset, parts, positive_parts = sums
        row_offset = self._offsets[rows]
        sums_offset = self._is_near(offset, row_offset, _OFFSET) & self._view.has_offset
        has_same_offset = np.isclose(offset, parts * row_offset) & (not self._view.averaged)
        agrees = sums_offset | has_same_offset
        for place, pooled in enumerate(values):
            if self._view.averaged:
                pooled = pooled / np.where(offset > 0, offset, np.nan)
            cells = self._view.numbers[rows, place]
            agrees &= self._is_near(pooled, cells, place) | np.isnan(cells)
        adds_up_offsets = sums_offset & (offset > 0)
        adds_up_values = positive_parts > 1
        tells = agrees & (parts > 1) & (adds_up_offsets | adds_up_values)
        return _Agreement(agrees, tells, sums_offset)

    def _totals_of(self, group: Array, groupings: int) -> _Totals:
        """Return the totals under this way of grouping the rows, as far as they are beyond chance.

        `groupings` is how many ways are tried in all. Each gives accidents another try, so chances are multiplied by
        it.
        """
        rows, summed_group, is_own_group = self._candidates(group)
        if not len(rows):
            return _Totals([])
        sums = np.array([np.bincount(group, term) for term in self._terms])
        without_itself = sums[:, summed_group] - self._terms[:, rows] * is_own_group
        agrees, tells, sums_offset = self._compare(rows, without_itself)
        if not tells.any():
            return _Totals([])
        chances = self._chances(rows[tells], sums_offset[tells])
        matches = _Matches(rows[tells], summed_group[tells], is_own_group[tells], sums_offset[tells], chances)
        silent = rows[agrees & ~tells & is_own_group]
        if by_label := list(self._by_label(group, matches, silent, groupings)):
            return _Totals(by_label, share_a_label=True)
        sizes = np.bincount(group, self._remaining)
        return _Totals(list(self._by_group(matches, sizes, groupings)))

    def _candidates(self, group: Array) -> tuple[Array, Array, Array]:
        """Return the rows that may be totals, judging by the lead column alone.

        The three arrays give each such row, the group that it is the sum of, and whether the row is in that group
        itself.

        A group that includes its total adds up to twice that total, and a group that does not to once that total. So a
        group whose sum is more than twice, or once, the largest row is ruled out. The factors 2.02 and 1.01 allow 1 %
        for rounding.
        """
        nothing = np.zeros(0, int)
        lead_sums = np.bincount(group, self._lead).astype(float)
        highest = self._lead.max()
        if not ((lead_sums > 0) & (lead_sums <= 2.02 * highest)).any():
            return nothing, nothing, nothing
        of_own_group = np.flatnonzero(self._lead_is_near(lead_sums[group] - self._lead, self._lead) & self._remaining)

        of_other_group = other_groups = nothing
        small_groups = np.flatnonzero(lead_sums <= 1.01 * highest)
        if len(small_groups) and len(lead_sums) <= SAMPLED_ROWS:
            large = self._largest
            fits = self._lead_is_near(lead_sums[small_groups], self._lead[large, None])
            which_row, which_group = np.nonzero(fits & (group[large, None] != small_groups))
            of_other_group, other_groups = large[which_row], small_groups[which_group]
        rows = np.r_[of_own_group, of_other_group]
        return rows, np.r_[group[of_own_group], other_groups], np.arange(len(rows)) < len(of_own_group)

    # Weighing the evidence.

    @cached_property
    def _block(self) -> Block:
        return Block(self._view.numbers[self._remaining])

    def _chances(self, rows: Array, sums_offset: Array) -> Floats:
        """Return the chance that each row would have just these numbers by accident."""
        cells = self._view.numbers[rows]
        places = list(range(len(self._view.value_columns)))
        if self._view.has_offset:
            places.append(_OFFSET)
        slack = [np.broadcast_to(self._slack(cells[:, place], place), len(rows)) for place in places]
        width = np.maximum(2 * np.transpose(slack), self._last_digit)
        # Any table may have one outlier, of any size.
        as_outlier = width / (np.maximum(np.abs(cells), width) * self._remaining.sum())
        chances = np.maximum(self._block.chances(cells, width, inside=True), as_outlier)
        if self._view.has_offset:  # An offset like that of the other rows is no evidence.
            chances[~sums_offset, _OFFSET] = 1
        return np.asarray(np.nanprod(chances, axis=1))

    def _evidence(self, rows: Array) -> Evidence:
        """Return the evidence against rows that are sums in several columns or groups. The word "Total" proves it."""
        if all(is_unmistakable(self._view.summary_labels.get(row, "")) for row in rows.tolist()):
            return Evidence.PROVEN
        return Evidence.STRONG

    def _by_group(self, matches: _Matches, sizes: Array, groupings: int) -> Iterator[Finding]:
        """Yield the totals of all groups together if most groups have one, or else each that is beyond chance alone.

        `sizes` is the number of rows in each group, and `groupings` the number of ways of grouping that are tried.
        """
        rows = matches.rows
        groups = int((sizes > 1).sum())
        unusual = self._view.unusual[rows]
        at_end = np.isin(rows, np.flatnonzero(self._remaining)[[0, -1]]) & (groups == 1)
        # A row's rivals are the rows that could have been the total in its place. An unusually labelled row competes
        # only with other such rows, and the first or last row of an undivided table only with the other end.
        rivals = np.where(matches.is_own_group, sizes[matches.group], self._remaining.sum())
        rivals = np.where(unusual, np.minimum(rivals, self._view.unusual.sum()), rivals)
        rivals = np.where(at_end, np.minimum(rivals, 2), rivals)
        chances = matches.chance * rivals

        # A group has only one total, and a row is the total of only one group. The least likely accident is kept.
        best = np.argsort(chances, kind="stable")
        _, first_of_each_group = np.unique(matches.group[best], return_index=True)
        best = best[first_of_each_group]
        _, first_of_each_row = np.unique(rows[best], return_index=True)
        best = best[first_of_each_row]
        # An ordinary row that equals the sum of another group is dropped, if that is as likely as not by accident.
        best = best[(chances[best] < 0.5) | unusual[best] | matches.is_own_group[best]]
        is_most = len(best) > max(SHARE_OF_GROUPS * groups, 1)
        if is_most and chance_of_all(chances[best], groups) * groupings < BEYOND_CHANCE:
            yield Finding(rows[best].tolist(), self._evidence(rows[best]), is_statistic("sum"))
            return

        threshold = np.where(at_end[best], UNLIKELY_CHANCE, BEYOND_CHANCE)
        for match in best[chances[best] * groups * groupings < threshold]:
            in_several_columns = matches.sums_offset[match] or len(self._view.value_columns) > 1
            if chances[match] >= BEYOND_CHANCE:
                evidence = Evidence.WEAK
            elif in_several_columns:
                evidence = self._evidence(rows[[match]])
            elif unusual[match]:
                evidence = Evidence.STRONG
            else:
                evidence = Evidence.LIKELY
            yield Finding([int(rows[match])], evidence, is_statistic("sum"))

    def _by_label(self, group: Array, matches: _Matches, silent: Array, groupings: int) -> Iterator[Finding]:
        """Yield all rows of a label, such as "All types", if many of them are totals of rows with other labels.

        The `silent` rows agree with their group only because it has one other row, or only zeros. They count neither
        for nor against their label. The label with the highest share of totals is yielded first. A further label is
        yielded only if most of its totals have none of the earlier labels.
        """
        rows = matches.rows[matches.is_own_group]
        chances = matches.chance[matches.is_own_group]
        if len(rows) < 2:
            return
        in_group_with_total = np.isin(group, group[rows]) & self._remaining
        labels = []
        for column in self._columns:
            if column.is_number and len(column.frequencies) > _MOST_NUMERIC_LABELS:
                continue
            totals = _rows_by_label(column, rows)
            tried = _rows_by_label(column, self._remaining) - _rows_by_label(column, silent)
            many_are_totals = totals > np.maximum(SHARE_OF_LABEL * tried, 1)
            # If the parts had the label too, each group would have it at least twice: on its total and on a part.
            parts_lack_it = _rows_by_label(column, in_group_with_total) < 2 * totals
            for code in np.flatnonzero(many_are_totals & parts_lack_it).tolist():
                chance = chance_of_all(chances[column.codes[rows] == code], tried[code]) * len(tried) * groupings
                if chance < BEYOND_CHANCE:
                    labels.append(_LabelOfSums(totals[code] / tried[code], totals[code], column, code))

        explained = np.zeros(len(self._view), bool)
        for label in sorted(labels, key=lambda label: (label.share, label.totals), reverse=True):
            has_label = label.column.codes == label.code
            its_totals = rows[has_label[rows]]
            if explained[its_totals].mean() < SHARE_OF_GROUPS:
                explained |= has_label
                text = "it has {label!r} in column {column!r}, and such rows are sums of other rows"
                reason = Message("label-of-sums", text, label=label.column.texts[label.code], column=label.column.name)
                labelled = np.flatnonzero(has_label)
                yield Finding(labelled.tolist(), self._evidence(labelled), reason)


def _rows_by_label(column: ColumnView, rows: Array) -> Array:
    """Return how many of these rows have each of a column's labels."""
    return np.bincount(column.codes[rows], minlength=len(column.frequencies))
