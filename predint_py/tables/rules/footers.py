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

_AMONG = Message("among-statistics", "it stands among statistics of other rows")
_SET_APART = Message("set-apart", "it stands under an empty line, and is labelled unlike the rows above")


class _Match(NamedTuple):
    """The statistic that a row is, the number of its cells that agree, and the chance of that."""

    statistic: str
    cells: int
    chance: float


def find_footers(table: TableView) -> Iterator[Finding]:
    """Find runs of rows that are the mean or the sum of the rows next to them, and further statistics of those."""
    apart = table.unusual | table.named_summaries
    for part in table.parts:
        rows = np.arange(part.start, part.stop)
        yield from _at_end(table, rows, apart)
        if apart[rows[0]]:
            yield from _at_end(table, rows[::-1], apart)
        if apart[part].any():
            yield from _under_each_block(table, rows, apart)
            yield from _under_empty_line(table, rows, apart)


def _at_end(table: TableView, rows: Array, apart: Array) -> list[Finding]:
    """Try each number of last rows as a footer of all rows before them, and keep the best."""
    best: tuple[float, list[Finding]] = 1, []
    for size in _footer_sizes(table.numbers[rows, 0], apart[rows]):
        data, footer = rows[:-size], rows[-size:]
        stands_out = bool(apart[footer].all())
        if not (apart | table.with_free_names)[footer].all():  # Rows with a month or a code like the others are data.
            continue
        # An unusual row further up may be a study with a name, or a subtotal.
        choices = data[~table.named_summaries[data]], data[~apart[data]]
        for summarised in choices[: 1 + (len(choices[0]) > len(choices[1]))]:
            matches = _matches(table, summarised, footer)
            if int(footer[0]) in matches and (stands_out or len(matches) == size):
                chance = _chance(matches, size) * (1 if stands_out else LONGEST_FOOTER)
                if chance < best[0]:
                    best = chance, _findings(footer, matches, chance, stands_out=stands_out)
    return best[1]


def _footer_sizes(values: Floats, apart: Array) -> Iterator[int]:
    """Yield the sizes of footer worth a test: the rows stand out, or have about the mean and the SD or sum."""
    known, longest = ~np.isnan(values), max(min(LONGEST_FOOTER, len(values) - 2), 0)
    values = np.where(known, values, 0)
    terms = np.array([known, values, values**2])
    number, total, squares = terms.sum(axis=1)[:, None] - terms[:, ::-1][:, :longest].cumsum(axis=1)
    tail, mean = values[::-1][:longest], total / np.maximum(number, 1)
    sd = np.sqrt(np.maximum(squares / np.maximum(number, 1) - mean**2, 0))
    in_footer = np.tri(longest, dtype=bool)

    def has(statistic: Floats, slack: Floats | float) -> Array:
        return np.asarray(((np.abs(tail[:, None] - statistic) <= slack).T & in_footer).any(axis=1))

    # Small whole numbers prove nothing where a row of data could well be as small as the SD.
    telling = (mean > 2 * sd) | (np.cumsum(tail % 1 > 0) > 1)
    plausible = telling & has(mean, 0.5) & (has(total, 0.5) | has(sd, 0.25 * sd + 0.5))
    yield from (np.flatnonzero(plausible | np.cumprod(apart[::-1][: len(tail)]).astype(bool)) + 1).tolist()


def _under_each_block(table: TableView, rows: Array, apart: Array) -> Iterator[Finding]:
    """Test each run of unusual rows against the rows above it. Runs with the same labels add their evidence up."""
    pieces = np.flatnonzero(np.diff(apart[rows], prepend=True, append=False))
    rows_by_label: dict[tuple[int, str], list[int]] = defaultdict(list)
    matched: dict[int, _Match] = {}
    failures = 0
    for start, middle, stop in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False):
        footer = rows[middle:stop][:LONGEST_FOOTER]
        matches = _matches(table, rows[start:middle], footer)
        matched |= {row: match for row, match in matches.items() if match.statistic in STATISTICS[:3]}
        for place, row in enumerate(footer.tolist()):
            rows_by_label[place, re.sub(r"\d+", "", table.label(row))].append(row)
        if int(footer[0]) in matches and (chance := _chance(matches, len(footer)) * (len(pieces) // 2)) < BEYOND_CHANCE:
            yield from _findings(footer, matches, chance, stands_out=True)
        failures += not matches
        if failures > MOST_FAILURES + len(matched):
            break
    for same_label in rows_by_label.values():
        matches = {row: matched[row] for row in same_label if row in matched}
        usual = max(STATISTICS[:3], key=[match.statistic for match in matches.values()].count)
        chances = np.array([match.chance for match in matches.values() if match.statistic == usual])
        is_most = len(chances) > max(SHARE_OF_GROUPS * len(same_label), 1)
        if is_most and chance_of_all(chances, len(same_label)) * len(rows_by_label) < BEYOND_CHANCE:
            text = "it is the {statistic} of the rows above, like other rows with its label"
            reason = Message("under-each", text, statistic=usual)
            yield Finding(same_label, Evidence.STRONG, reason)


def _under_empty_line(table: TableView, rows: Array, apart: Array) -> Iterator[Finding]:
    """Find unusual last rows under the table's only empty line, such as a laboratory's own limits."""
    gaps = np.flatnonzero(np.diff(table.lines[rows]) > 1) + 1
    if len(gaps) == 1 and len(rows) - gaps[0] <= LONGEST_FOOTER and not table.is_new:
        above, below = rows[: gaps[0]], rows[gaps[0] :]
        if apart[below].all() and not apart[above].any():
            yield Finding(below.tolist(), Evidence.WEAK, _SET_APART)


def _matches(table: TableView, data: Array, footer: Array) -> dict[int, _Match]:
    """Return the statistic that each row of a footer is. Without a mean or a sum among them, none counts."""
    block, matches = Block(table.numbers[data]), dict[int, _Match]()
    for rank, statistic in enumerate(STATISTICS, 1):
        if statistic == "sd" and not matches:
            break
        if len(block) < (2 if statistic == "sum" else FEWEST_ROWS):
            continue
        for row in [row for row in footer.tolist() if row not in matches]:
            cells, chance = block.match(table.numbers[row], statistic)
            if cells:
                # The more statistics have been tried, the likelier it is that one fits by accident.
                matches[row] = _Match(statistic, cells, min(chance * max(rank - 2, 1), 1))
                if statistic != "limit":
                    break
    return matches


def _chance(matches: dict[int, _Match], size: int) -> float:
    """Return the chance of a footer of so many rows. Each row that is no statistic speaks against it."""
    return math.prod(match.chance for match in matches.values()) * size * math.pow(UNEXPLAINED_ROW, size - len(matches))


def _findings(footer: Array, matches: dict[int, _Match], chance: float, *, stands_out: bool) -> list[Finding]:
    """Return a finding for each row of a footer. One row that happens to lie at the mean does little harm."""
    statistics = [match.statistic for match in matches.values()]
    lone_mean = statistics == ["mean"]
    is_usual = statistics in (["sum"], ["mean", "sd"]) and len(footer) == len(matches)
    if chance >= (UNLIKELY_CHANCE if stands_out and is_usual else BEYOND_CHANCE):
        return []
    if chance >= BEYOND_CHANCE:
        evidence = Evidence.WEAK
    elif not stands_out or lone_mean:
        evidence = Evidence.LIKELY
    else:
        evidence = Evidence.PROVEN if sum(match.cells for match in matches.values()) > 1 else Evidence.STRONG
    return [
        Finding([row], evidence, is_statistic(matches[row].statistic))
        if row in matches
        else Finding([row], min(evidence, Evidence.LIKELY), _AMONG)
        for row in footer.tolist()
    ]
