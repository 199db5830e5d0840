"""Limits for people: rounded, under the user's own names, with a line for each stratum."""

import math
from collections.abc import Sequence

import numpy as np

from predint_py._vocabulary import percent
from predint_py.messages import Counted, Message, sentences
from predint_py.present import WIDTH, DisplayTable, Document, figures
from predint_py.present.table import RESERVATION
from predint_py.present.text import least_width
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import Stratum
from predint_py.results.views import frames
from predint_py.results.views.columns import (
    MORE,
    Columns,
    in_whole_per_cent,
    limit_columns,
    rounded,
    rounded_singly,
    spans,
)
from predint_py.results.views.words import Words, size_in_words
from predint_py.stats.methods.forecast import Limit

#: The limits that one line of a table shows: those for one offset, from the lowest level up.
_Line = list[Limit]

#: A single history shows the limits for up to so many of its offsets, and otherwise for three of them.
_MOST_OFFSETS = 6
#: Python prints at most so many rows, as pandas does.
PRINTED_ROWS = 60
#: A table that is too wide loses as many of these columns as it must, the first first.
_DISPENSABLE = ("Geometric mean", "Mean", "Past results")
_SIZE_OF_STRATUM = "mean of n"


def limits_document(fitted: Fitted, *, details: bool = False, most_rows: int | None = None) -> Document:
    """Return a heading, the table of limits and how they were made. The details add every offset and the estimates."""
    heading = f"Control limits for {Words.of(fitted.history, fitted.settings.per).shown}"
    table = limits_table(fitted, details=details, width=None if details else WIDTH)
    notes: list[str] = []
    if most_rows and len(table) > most_rows:
        notes.append(Message("more-rows", "There are {rows}.", rows=Counted(len(table) - most_rows, "more row")))
        table = table.take(range(most_rows))
    method = f"{frames.method_in_words(fitted)}."
    if details:
        return Document.of(heading, table, estimates_table(fitted), sentences([*notes, method]))
    return Document.of(heading, table, sentences([*notes, *how_to_read(fitted), method, MORE]))


def limits_table(fitted: Fitted, *, details: bool = False, width: int | None = None) -> DisplayTable:
    """Return a line for each stratum, or for each offset that was asked for. With `details`, every offset has one.

    To fit a `width`, the notes are shortened, and then the columns that matter least are left out.
    """
    words = Words.of(fitted.history, fitted.settings.per)
    strata: list[Stratum] = []  # The stratum of each line.
    if words.endpoint.has_rates or details:
        lines = []
        for stratum in fitted.strata:
            for line in _shown_limits(fitted, stratum, details):
                strata.append(stratum)
                lines.append(line)
        limits = _offset_columns(fitted, words, lines, details)
    else:
        strata += fitted.strata
        limits = _size_columns(fitted, words)

    columns = stratum_columns(fitted, strata)
    columns.append(("Past results", [len(stratum.history) for stratum in strata]))
    columns += limits
    if len(fitted.methods_used()) > 1:
        columns.append(("Method", [stratum.method_name for stratum in strata]))
    notes = _notes(fitted, strata)
    tones = [RESERVATION if note else "" for note in notes]
    table = DisplayTable.of([*columns, ("Note", notes)], tones)
    if not width or least_width(table) <= width:
        return table.without_empty_columns()

    for row, stratum in enumerate(strata):
        if notes[row]:
            notes[row] = findings.in_sum([stratum]) or notes[row]
    table = DisplayTable.of([*columns, ("Note", notes)], tones).without_empty_columns()
    for heading in _DISPENSABLE:
        if least_width(table) > width:
            table = table.without_last_column(heading)
    return table


def how_to_read(fitted: Fitted) -> list[str]:
    """Return what a reader must know about the short table of limits."""
    words = Words.of(fitted.history, fitted.settings.per)
    if not words.endpoint.has_rates:
        if not any(frames.knows_subjects(stratum) for stratum in fitted.strata):
            return []
        text = "“Between” is the share of the variance that lies between one {unit} and the next."
        return [Message("between-share", text, unit=words.cluster or "row")]
    for stratum in fitted.strata:
        if len(_shown_limits(fitted, stratum, details=False)) < len(_shown_limits(fitted, stratum, details=True)):
            return [Message("typical-offsets", "These limits are for typical values of {offset}.", offset=words.offset)]
    return []


def estimates_table(fitted: Fitted) -> DisplayTable:
    """Return the fitted parameters of each stratum."""
    by_stratum = [frames.estimates_of(stratum) for stratum in fitted.strata]
    names: dict[str, float] = {}  # Strata with different methods have different parameters.
    for estimates in by_stratum:
        names |= estimates
    columns = stratum_columns(fitted, fitted.strata)
    for name in names:
        columns.append((name, rounded_singly([estimates.get(name, math.nan) for estimates in by_stratum], 5)))
    return DisplayTable.of(columns)


def filed_table(fitted: Fitted) -> DisplayTable:
    """Return each history's period, mean, SD and range, in the unit of `frames.filed_words`."""
    columns = stratum_columns(fitted, fitted.strata)
    frame = frames.filed(fitted).iloc[:, len(columns) :]  # A user's column may have the name of one of ours.
    for heading, name in (("From", "first"), ("To", "last"), ("Results", "clusters"), ("Subjects", "subjects")):
        if name in frame:
            columns.append((heading, frame[name]))
    mean, sd, least, most = rounded(frame[["mean", "sd", "min", "max"]].to_numpy(float)).T
    columns += [("Mean", mean), ("SD", sd), ("Range", spans(least, most))]
    columns.append(("Variance between results", in_whole_per_cent(frame["between_share"])))
    return DisplayTable.of(columns).without_empty_columns()


def stratum_columns(fitted: Fitted, strata: Sequence[Stratum]) -> Columns:
    """Return the columns that name each row's stratum and phase."""
    columns: Columns = []
    for index, name in enumerate(fitted.by):
        columns.append((name, [str(stratum.key[index]) for stratum in strata]))
    if fitted.phased:
        columns.append((fitted.history.recipe.phase, [stratum.phase for stratum in strata]))
    return columns


def _notes(fitted: Fitted, strata: list[Stratum]) -> list[str]:
    """Return each line's note: its stratum's findings in brief, on the first of that stratum's lines."""
    notes = []
    for row, stratum in enumerate(strata):
        if row > 0 and stratum is strata[row - 1]:
            notes.append("")
        elif stratum.problem:
            notes.append("no limits")
        else:
            notes.append(", ".join(findings.in_brief(fitted, stratum)))
    return notes


def _shown_limits(fitted: Fitted, stratum: Stratum, details: bool) -> list[_Line]:
    """Return the lines of a stratum. One without any limits gets an empty line.

    Of its own offsets, one stratum among several shows only the typical one. A single history shows them all if they
    are few, and otherwise the smallest, the typical and the largest.
    """
    by_offset = _by_offset(stratum)
    if not by_offset:
        return [_empty_line(fitted)]
    is_alone = len(fitted.strata) == 1
    if details or fitted.new_offsets is not None or (is_alone and len(by_offset) <= _MOST_OFFSETS):
        return list(by_offset.values())
    offsets = {stratum.typical().offset}
    if is_alone:
        offsets |= {min(by_offset), max(by_offset)}
    return [by_offset[offset] for offset in sorted(offsets)]


def _by_offset(stratum: Stratum) -> dict[float, _Line]:
    return {levels[0].offset: sorted(levels) for levels in stratum.limits}


def _empty_line(fitted: Fitted) -> _Line:
    return frames.no_limits(sorted(fitted.options.levels))


def _offset_columns(fitted: Fitted, words: Words, lines: list[_Line], details: bool) -> Columns:
    """Return the columns for one offset a line: the limits as they are shown, and the counts that lie inside them."""
    levels, side = sorted(fitted.options.levels), fitted.options.side
    offsets = frames.by_level(lines, "offset")[0]
    numbers = np.vstack(
        [frames.by_level(lines, "expected")[0], frames.by_level(lines, "lower"), frames.by_level(lines, "upper")]
    )
    expected, *ends = rounded(words.show_limit(numbers, offsets).T).T
    limits = limit_columns(levels, side, ends[: len(levels)], ends[len(levels) :])
    offset: Columns = []
    if (offsets != 1).any():
        offset.append((words.offset, rounded_singly(offsets)))

    columns: Columns
    if not words.endpoint.has_rates:
        columns = [("Limits for", [size_in_words(size) for size in offsets]), ("Expected", expected), *limits]
    elif words.per is None and not details:  # Whole numbers say plainly which counts are inside.
        columns = [*offset, ("Expected", rounded(numbers[:1].T)[:, 0]), *_counts_inside(fitted, lines)]
    else:
        columns = [("Expected", expected), *limits, *offset]
        inside = _counts_beside_limits(fitted, words, lines)
        columns += inside if details else inside[:1]
    if details and fitted.is_resampled:
        errors = np.fmax(frames.by_level(lines, "lower_mc_se"), frames.by_level(lines, "upper_mc_se")).max(axis=0)
        columns.append(("Monte Carlo error", rounded_singly(words.show(errors, offsets), 2)))
    return columns


def _counts_inside(fitted: Fitted, lines: list[_Line]) -> Columns:
    """Return for each level a column with the lowest and the highest count that lie inside."""
    options = fitted.options
    covered = []
    for line in lines:
        covered.append([limit.covered(options.endpoint) for limit in line])
    lowest, highest = np.array(covered).T
    lower = [figures(counts) for counts in lowest]
    upper = [figures(counts) for counts in highest]
    return limit_columns(sorted(options.levels), options.side, lower, upper)


def _counts_beside_limits(fitted: Fitted, words: Words, lines: list[_Line]) -> Columns:
    """Return the same columns, under headings that tell them from the limits themselves."""
    levels = sorted(fitted.options.levels)
    columns: Columns = []
    for level, (_, cells) in zip(levels, _counts_inside(fitted, lines), strict=True):
        heading = f"{words.value} inside"
        if len(levels) > 1:
            heading += f" {percent(level)}"
        columns.append((heading, cells))
    return columns


def _size_columns(fitted: Fitted, words: Words) -> Columns:
    """Return the columns for measurements: the limits for one subject and for a mean stand side by side."""
    levels = sorted(fitted.options.levels)
    lines_by_size = [_by_offset(stratum) for stratum in fitted.strata]
    sizes = _sizes(fitted, lines_by_size)
    numbers = [np.array([_centre(by_size) for by_size in lines_by_size])]
    for size_of_stratum in sizes.values():
        lines = []
        for by_size, size in zip(lines_by_size, size_of_stratum, strict=True):
            lines.append(by_size.get(size, _empty_line(fitted)))
        numbers += [frames.by_level(lines, "lower"), frames.by_level(lines, "upper")]
    centre, *ends = rounded(np.vstack(numbers).T).T  # All numbers of a stratum are rounded together.

    columns: Columns = [("Geometric mean" if words.recipe.transform == "log" else "Mean", centre)]
    by_size_side_and_level = np.reshape(ends, (len(sizes), 2, len(levels), -1))
    for name, (lower, upper) in zip(sizes, by_size_side_and_level, strict=True):
        if name == _SIZE_OF_STRATUM:
            columns.append(("n", rounded_singly(sizes[name])))
        columns += limit_columns(levels, fitted.options.side, lower, upper, f"limits for {name}")
    columns.append(("Between", in_whole_per_cent(frames.share_between(stratum, words) for stratum in fitted.strata)))
    return columns


def _centre(by_size: dict[float, _Line]) -> float:
    """Return a stratum's expected value, which is the same for every size."""
    if not by_size:
        return math.nan
    return next(iter(by_size.values()))[0].expected


def _sizes(fitted: Fitted, lines_by_size: list[dict[float, _Line]]) -> dict[str, list[float]]:
    """Return each stratum's size for each column of limits. Usual sizes that differ between strata share a column."""
    all_sizes = sorted(set().union(*lines_by_size))
    of_subjects = any(frames.knows_subjects(stratum) for stratum in fitted.strata)
    share_a_column = fitted.new_offsets is None and sum(size > 1 for size in all_sizes) > 1
    sizes = {}
    for size in all_sizes:
        if size == 1 or not share_a_column:
            sizes[size_in_words(size, of_subjects=of_subjects)] = [size] * len(lines_by_size)
    if share_a_column:
        sizes[_SIZE_OF_STRATUM] = [max(by_size.keys() - {1}, default=math.nan) for by_size in lines_by_size]
    return sizes
