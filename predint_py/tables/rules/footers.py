"""Rule: rows of statistics under a table, above it, or under each of its studies, whatever they are called."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.messages import Message
from predint_py.tables.rules.arithmetic import STATISTICS, Block, chance_of_all
from predint_py.tables.rules.finding import Evidence, Finding, is_statistic
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.rules.thresholds import (
    BEYOND_CHANCE,
    FEWEST_ROWS,
    LONGEST_FOOTER,
    MOST_FAILURES,
    SHARE_OF_GROUPS,
    UNEXPLAINED_ROW,
    UNLIKELY_CHANCE,
)

#: The statistics that tables have under each of their studies.
_UNDER_EACH = ("mean", "sum", "sd")
_AMONG = Message("among-statistics", "it stands among statistics of other rows")
_SET_APART = Message("set-apart", "it stands under an empty line, and is labelled unlike the rows above")


class _Match(NamedTuple):
    """The statistic that a row is, the number of its cells that agree, and the chance of that."""

    statistic: str
    cells: int
    chance: float


def find_footers(view: TableView) -> Iterator[Finding]:
    """Find runs of rows that are the mean or the sum of the rows next to them, and further statistics of those.

    Throughout, `apart` marks the rows whose labels set them apart from the data, and `rows` are those of one file or
    sheet.
    """
    apart = view.unusual | view.named_summaries
    for part in view.parts:
        rows = np.arange(part.start, part.stop)
        yield from _at_end(view, rows, apart)
        if apart[rows[0]]:  # The statistics may stand above the data.
            yield from _at_end(view, rows[::-1], apart)
        if apart[part].any():
            yield from _under_each_block(view, rows, apart)
            yield from _under_empty_line(view, rows, apart)


def _at_end(view: TableView, rows: Array, apart: Array) -> list[Finding]:
    """Return the findings about the footer at the end of these `rows`, if they have one.

    Each number of last rows is tried as statistics of all rows before them, and the footer that is least likely to be
    an accident is kept. `apart` marks the rows whose labels set them apart from the data.
    """
    best_chance = 1.0
    best_findings: list[Finding] = []
    for size in _footer_sizes(view.numbers[rows, 0], apart[rows]):
        data, footer = rows[:-size], rows[-size:]
        if not (apart | view.with_free_names)[footer].all():  # Rows with a month or a code like the others are data.
            continue
        stands_out = bool(apart[footer].all())
        # An unusual row further up may be a study with a name, or a subtotal. So the footer is tried with and without.
        choices = [data[~view.named_summaries[data]]]
        ordinary = data[~apart[data]]
        if len(ordinary) < len(choices[0]):
            choices.append(ordinary)
        for summarised in choices:
            matches = _matches(view, summarised, footer)
            starts_with_statistic = int(footer[0]) in matches
            all_are_statistics = len(matches) == size
            if not starts_with_statistic or not (stands_out or all_are_statistics):
                continue
            chance = _chance(matches, size)
            if not stands_out:  # Nothing shows where it starts, so each size was a try.
                chance *= LONGEST_FOOTER
            if chance < best_chance:
                best_chance = chance
                best_findings = _findings(footer, matches, chance, stands_out=stands_out)
    return best_findings


def _footer_sizes(values: Floats, apart: Array) -> list[int]:
    """Return the numbers of last rows that are worth testing as a footer. This is a quick and rough screen.

    A size passes if all its rows are labelled unlike the data (`apart`). It also passes if one of its `values` is about
    the mean of the rows above, and one is about their sum or SD. All sizes are screened at once, so the arrays here
    have an item for each size, from 1 up.
    """
    longest = max(min(LONGEST_FOOTER, len(values) - 2), 0)  # At least two rows of data must stand above a footer.
    known = ~np.isnan(values)
    values = np.where(known, values, 0)
    last_first = values[::-1][:longest]

    # The sums over the rows above a footer are those over all rows, less those over the footer.
    terms = np.array([known, values, values**2])
    over_all_rows = terms.sum(axis=1)[:, None]
    over_footer = terms[:, ::-1][:, :longest].cumsum(axis=1)
    number, total, squares = over_all_rows - over_footer
    mean = total / np.maximum(number, 1)
    sd = np.sqrt(np.maximum(squares / np.maximum(number, 1) - mean**2, 0))

    # Small whole numbers prove nothing where a row of data could well be as small as the SD.
    fractions = np.cumsum(last_first % 1 > 0)
    is_telling = (mean > 2 * sd) | (fractions > 1)
    # A statistic may be rounded to a whole number. The SD may also be that of a sample, which is larger than `sd`.
    has_mean = _footer_has(last_first, mean, 0.5)
    has_sum_or_sd = _footer_has(last_first, total, 0.5) | _footer_has(last_first, sd, 0.25 * sd + 0.5)
    stands_out = np.logical_and.accumulate(apart[::-1][:longest])
    sizes: list[int] = (np.flatnonzero((is_telling & has_mean & has_sum_or_sd) | stands_out) + 1).tolist()
    return sizes


def _footer_has(last_first: Floats, statistic: Floats, slack: Floats | float) -> Array:
    """Return, for each size of footer, whether one of its values is within `slack` of the statistic for that size.

    `last_first` has the table's last values, from the last row upwards. `statistic` has an item for each size, from 1
    up.
    """
    is_near = (np.abs(last_first[:, None] - statistic) <= slack).T  # By size, and by row from the end.
    in_footer = np.tri(len(last_first), dtype=bool)
    return np.asarray((is_near & in_footer).any(axis=1))


def _under_each_block(view: TableView, rows: Array, apart: Array) -> Iterator[Finding]:
    """Find statistics under each block of data, such as a mean and an SD under each study.

    Each run of rows that are labelled unlike the data (`apart`) is tested against the block above it. One run may prove
    too little by itself. So rows with the same label and the same place in their runs, such as "Mean 1" and "Mean 2",
    are also judged together.
    """
    # These are the starts of a block of data, of the run under it, of the next block, and so on.
    starts = np.flatnonzero(np.diff(apart[rows], prepend=True, append=False))
    blocks = len(starts) // 2
    rows_by_label: dict[tuple[int, str], list[int]] = defaultdict(list)
    matched: dict[int, _Match] = {}
    failures = 0
    for block_start, run_start, run_stop in zip(starts[::2], starts[1::2], starts[2::2], strict=False):
        footer = rows[run_start:run_stop][:LONGEST_FOOTER]
        matches = _matches(view, rows[block_start:run_start], footer)
        matched |= {row: match for row, match in matches.items() if match.statistic in _UNDER_EACH}
        for place, row in enumerate(footer.tolist()):
            label_without_digits = re.sub(r"\d+", "", view.label(row))
            rows_by_label[place, label_without_digits].append(row)
        if int(footer[0]) in matches:
            chance = _chance(matches, len(footer)) * blocks  # Each block was a try.
            if chance < BEYOND_CHANCE:
                yield from _findings(footer, matches, chance, stands_out=True)
        if not matches:
            failures += 1
        if failures > MOST_FAILURES + len(matched):
            break
    for same_label in rows_by_label.values():
        yield from _with_one_label(same_label, matched, labels_tried=len(rows_by_label))


def _with_one_label(rows: list[int], matched: dict[int, _Match], *, labels_tried: int) -> Iterator[Finding]:
    """Yield all rows of one label, if most of them are one statistic of the rows above, beyond chance.

    `matched` has the statistic of each row that is one. The more labels were tried, the likelier an accident is.
    """
    matches = [matched[row] for row in rows if row in matched]
    statistics = [match.statistic for match in matches]
    usual = max(_UNDER_EACH, key=statistics.count)
    chances = np.array([match.chance for match in matches if match.statistic == usual])
    is_most = len(chances) > max(SHARE_OF_GROUPS * len(rows), 1)
    if is_most and chance_of_all(chances, len(rows)) * labels_tried < BEYOND_CHANCE:
        text = "it is the {statistic} of the rows above, like other rows with its label"
        yield Finding(rows, Evidence.STRONG, Message("under-each", text, statistic=usual))


def _under_empty_line(view: TableView, rows: Array, apart: Array) -> Iterator[Finding]:
    """Find unusual last rows under the table's only empty line, such as a laboratory's own limits.

    Only a history is searched. `apart` marks the rows whose labels set them apart from the data.
    """
    gaps = np.flatnonzero(np.diff(view.lines[rows]) > 1) + 1
    if len(gaps) == 1 and len(rows) - gaps[0] <= LONGEST_FOOTER and not view.is_new:
        above, below = rows[: gaps[0]], rows[gaps[0] :]
        if apart[below].all() and not apart[above].any():
            yield Finding(below.tolist(), Evidence.WEAK, _SET_APART)


def _matches(view: TableView, data: Array, footer: Array) -> dict[int, _Match]:
    """Return, by row, which statistic of the `data` rows each row of a `footer` is. Rows that are none are left out.

    The mean and the sum are tried first. If no row is either of those, no further statistic is tried.
    """
    block = Block(view.numbers[data])
    matches: dict[int, _Match] = {}
    for rank, statistic in enumerate(STATISTICS, 1):
        if statistic == "sd" and not matches:  # The mean and the sum have been tried.
            break
        fewest_rows = 2 if statistic == "sum" else FEWEST_ROWS
        if len(block) < fewest_rows:
            continue
        for row in footer.tolist():
            if row in matches:
                continue
            cells, chance = block.match(view.numbers[row], statistic)
            if cells:
                # The more statistics have been tried, the likelier it is that one fits by accident.
                # The first three, which are the mean, the sum and the SD, count as a single try.
                tries = max(rank - 2, 1)
                matches[row] = _Match(statistic, cells, min(chance * tries, 1))
                if statistic != "limit":  # A footer has each statistic once, but several limits.
                    break
    return matches


def _chance(matches: dict[int, _Match], size: int) -> float:
    """Return the chance that `size` rows of data would look so like a footer by accident.

    It is the product of the chances of the rows that match, times the number of rows. Each row that is no statistic
    makes it `UNEXPLAINED_ROW` times larger.
    """
    unexplained = size - len(matches)
    return math.prod(match.chance for match in matches.values()) * size * math.pow(UNEXPLAINED_ROW, unexplained)


def _findings(footer: Array, matches: dict[int, _Match], chance: float, *, stands_out: bool) -> list[Finding]:
    """Return a finding for each row of a footer, or none if the footer could well be an accident.

    `chance` is that of an accident, and `stands_out` says that the footer's rows are labelled unlike the data. Only
    such a footer can be more than "likely". A mean alone never is, as a row of data may happen to lie at the mean, and
    does little harm there.
    """
    statistics = [match.statistic for match in matches.values()]
    lone_mean = statistics == ["mean"]
    is_usual = statistics in (["sum"], ["mean", "sd"]) and len(footer) == len(matches)
    threshold = UNLIKELY_CHANCE if stands_out and is_usual else BEYOND_CHANCE
    if chance >= threshold:
        return []
    if chance >= BEYOND_CHANCE:
        evidence = Evidence.WEAK
    elif not stands_out or lone_mean:
        evidence = Evidence.LIKELY
    elif sum(match.cells for match in matches.values()) > 1:
        evidence = Evidence.PROVEN
    else:
        evidence = Evidence.STRONG
    findings = []
    for row in footer.tolist():
        if row in matches:
            findings.append(Finding([row], evidence, is_statistic(matches[row].statistic)))
        else:
            findings.append(Finding([row], min(evidence, Evidence.LIKELY), _AMONG))
    return findings
