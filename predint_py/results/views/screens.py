"""Limits for people: rounded, under the user's own names, with a line for each stratum."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from predint_py._typing import Floats
from predint_py._vocabulary import percent
from predint_py.messages import Counted, Message, sentences
from predint_py.present import ABSENT, WIDTH, DisplayTable, Screen, figure, figures, span
from predint_py.present.numbers import decimals_for, with_decimals
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import Stratum
from predint_py.results.views import frames
from predint_py.results.views.words import Words, size_in_words
from predint_py.stats.methods.forecast import Limit

#: Pairs of a heading and its cells.
Columns = list[tuple[str, Any]]

#: A single history shows the limits for up to so many of its offsets, and otherwise for three of them.
_MOST_OFFSETS = 6
#: Python prints at most so many rows, as pandas does.
PRINTED_ROWS = 60
_OWN_SIZE = "mean of n"
MORE = Message("more-in-frame", "to_frame() has every row and digit.")


def limits_screen(fitted: Fitted, *, details: bool = False, most_rows: int | None = None) -> Screen:
    """Return a heading, the table of limits and how they were made. The details add every offset and the estimates."""
    table, words = (
        limits_table(fitted, details=details, width=None if details else WIDTH),
        Words.of(fitted.history, fitted.settings.per),
    )
    hidden = max(len(table) - (most_rows or len(table)), 0)
    return Screen(
        f"Control limits for {words.shown}",
        table.take(range(len(table) - hidden)),
        estimates_table(fitted) if details else None,
        sentences(
            [
                Message("more-rows", "There are {rows}.", rows=Counted(hidden, "more row")) if hidden else "",
                *([] if details else how_to_read(fitted)),
                f"{frames.method_in_words(fitted)}.",
                "" if details else MORE,
            ]
        ),
    )


def limits_table(fitted: Fitted, *, details: bool = False, width: int | None = None) -> DisplayTable:
    """Return a line for each stratum, or for each offset that was asked for. With `details`, every offset has one.

    To fit a `width`, the notes are shortened, and then the columns that matter least are left out.
    """
    words = Words.of(fitted.history, fitted.settings.per)
    if words.endpoint.has_rates or details:
        rows = [(stratum, levels) for stratum in fitted.strata for levels in _shown_limits(fitted, stratum, details)]
        strata, columns = (
            [stratum for stratum, _ in rows],
            _offset_columns(fitted, words, [each for _, each in rows], details),
        )
    else:
        strata, columns = fitted.strata, _size_columns(fitted, words)
    columns = [*stratum_columns(fitted, strata), ("Past results", [len(each.history) for each in strata]), *columns]
    columns += _method_column(fitted, strata)
    notes = ["no limits" if each.problem else ", ".join(findings.in_brief(fitted, each)) for each in strata]
    notes = ["" if row and strata[row] is strata[row - 1] else note for row, note in enumerate(notes)]
    tones = ["qualified" if note else "" for note in notes]
    table = DisplayTable.of([*columns, ("Note", notes)], tones)
    if width and table.least_width() > width:
        notes = [note and (findings.in_sum([each]) or note) for each, note in zip(strata, notes, strict=True)]
        table = DisplayTable.of([*columns, ("Note", notes)], tones).without_empty_columns()
        return table.narrowed(width, "Geometric mean", "Mean", "Past results")
    return table.without_empty_columns()


def how_to_read(fitted: Fitted) -> list[str]:
    """Return what a reader must know about the short table of limits."""
    words = Words.of(fitted.history, fitted.settings.per)
    if not words.endpoint.has_rates:
        text = "“Between” is the share of the variance that lies between one {unit} and the next."
        known = any(map(frames.knows_subjects, fitted.strata))
        return [Message("between-share", text, unit=words.cluster or "row")] * known
    if any(len(_shown_limits(fitted, each, False)) < len(_shown_limits(fitted, each, True)) for each in fitted.strata):
        text = "These limits are for typical values of {offset}."
        return [Message("typical-offsets", text, offset=words.offset)]
    return []


def estimates_table(fitted: Fitted) -> DisplayTable:
    """Return the fitted parameters of each stratum."""
    found = [stratum.forecast.estimates if stratum.forecast else {} for stratum in fitted.strata]
    names = dict.fromkeys(name for estimates in found for name in estimates)
    columns = [(name, [figure(estimates.get(name, math.nan), 5) for estimates in found]) for name in names]
    return DisplayTable.of([*stratum_columns(fitted, fitted.strata), *columns])


def filed_table(fitted: Fitted) -> DisplayTable:
    """Return each history's period, mean, SD and range, in the unit of `frames.filed_words`."""
    frame, strata = frames.filed(fitted), stratum_columns(fitted, fitted.strata)
    frame = frame.iloc[:, len(strata) :]
    mean, sd, least, most = rounded(frame[["mean", "sd", "min", "max"]].to_numpy(float)).T
    period = [(name, frame[column]) for name, column in (("From", "first"), ("To", "last")) if column in frame]
    counts = [
        (name, frame[column]) for name, column in (("Results", "clusters"), ("Subjects", "subjects")) if column in frame
    ]
    spread = [("Mean", mean), ("SD", sd), ("Range", [*map(span, least, most)])]
    shares = [("Variance between results", [*map(share_in_words, frame["between_share"])])]
    return DisplayTable.of([*strata, *period, *counts, *spread, *shares]).without_empty_columns()


def stratum_columns(fitted: Fitted, strata: Sequence[Stratum]) -> Columns:
    """Return the columns that name each row's stratum and phase."""
    columns: Columns = [(name, [str(each.key[index]) for each in strata]) for index, name in enumerate(fitted.by)]
    return columns + [(fitted.history.recipe.phase, [each.phase for each in strata])] * fitted.phased


def rounded(numbers: Floats, deciding: int | None = None) -> Any:
    """Return a matrix of numbers as text, with one number of decimals in each row.

    The first `deciding` columns decide it, or else all. Rows that would differ by little share their decimals.
    """
    decimals = np.array([decimals_for(row) for row in numbers[:, :deciding].tolist()], dtype=int)
    own = decimals[np.isfinite(numbers[:, :deciding]).any(axis=1)]
    if own.size and np.ptp(own) <= 2:
        decimals[:] = max(math.ceil(np.median(own)), own.max() - 1)
    rows = [*map(with_decimals, numbers.tolist(), decimals.tolist())]
    return np.array(rows, dtype=object).reshape(numbers.shape)


def limit_columns(levels: Sequence[float], side: str, lower: Any, upper: Any, heading: str = "limits") -> Columns:
    """Return a column of ranges for each level. `lower` and `upper` hold text, with a row for each level."""
    none = [ABSENT] * len(lower[0])
    return [
        (
            f"{percent(level)} {heading}",
            [*map(span, none if side == "upper" else low, none if side == "lower" else high)],
        )
        for level, low, high in zip(levels, lower, upper, strict=True)
    ]


def share_in_words(share: float) -> str:
    """Return a share in whole per cent."""
    return ABSENT if math.isnan(share) else f"{100 * share:.0f} %"


def _method_column(fitted: Fitted, strata: Sequence[Stratum]) -> Columns:
    """Return a column with each row's method, if the strata differ in it."""
    return [("Method", [stratum.method_name for stratum in strata])] if len(fitted.methods_used()) > 1 else []


def _shown_limits(fitted: Fitted, stratum: Stratum, details: bool) -> list[list[Limit]]:
    """Return the limits that get a line, each from the lowest level up. A stratum without any gets an empty line."""
    by_offset, alone = _by_their_offset(stratum), len(fitted.strata) == 1
    if not by_offset:
        return [_no_limits(fitted)]
    if details or fitted.new_offsets is not None or (alone and len(by_offset) <= _MOST_OFFSETS):
        return list(by_offset.values())
    typical = stratum.typical().offset
    return [by_offset[at] for at in sorted({min(by_offset), typical, max(by_offset)} if alone else {typical})]


def _by_their_offset(stratum: Stratum) -> dict[float, list[Limit]]:
    return {levels[0].offset: sorted(levels) for levels in stratum.limits}


def _no_limits(fitted: Fitted) -> list[Limit]:
    return [Limit(level, *[math.nan] * 7) for level in sorted(fitted.options.levels)]


def _field(rows: list[list[Limit]], name: str) -> Floats:
    """Return one field of the limits of a table's rows, by level and row."""
    return np.array([[getattr(limit, name) for limit in levels] for levels in rows], dtype=float).T


def _offset_columns(fitted: Fitted, words: Words, rows: list[list[Limit]], details: bool) -> Columns:
    """Return the columns for one offset a row: the limits as they are shown, and the counts that lie inside them."""
    endpoint, levels, side = words.endpoint, sorted(fitted.options.levels), fitted.options.side
    offsets = _field(rows, "offset")[0]
    numbers = np.vstack([_field(rows, "expected")[0], _field(rows, "lower"), _field(rows, "upper")])
    expected, *ends = rounded(words.show_limit(numbers, offsets).T).T
    limits = limit_columns(levels, side, ends[: len(levels)], ends[len(levels) :])
    lowest, highest = np.array([[limit.covered(endpoint) for limit in row] for row in rows]).T
    counts = limit_columns(levels, side, [*map(figures, lowest)], [*map(figures, highest)])
    offset: Columns = [(words.offset, [*map(figure, offsets)])] if (offsets != 1).any() else []
    columns: Columns
    if not endpoint.has_rates:
        columns = [("Limits for", [*map(size_in_words, offsets)]), ("Expected", expected), *limits]
    elif words.per is None and not details:
        columns = [*offset, ("Expected", rounded(numbers[:1].T)[:, 0]), *counts]
    else:
        headings = [f"{words.value} inside" + f" {percent(level)}" * (len(levels) > 1) for level in levels]
        inside = [(heading, cells) for heading, (_, cells) in zip(headings, counts, strict=True)]
        columns = [("Expected", expected), *limits, *offset, *(inside if details else inside[:1])]
    if details and fitted.is_resampled:
        errors = np.fmax(_field(rows, "lower_mc_se"), _field(rows, "upper_mc_se")).max(axis=0)
        columns.append(("Monte Carlo error", [figure(error, 2) for error in words.show(errors, offsets)]))
    return columns


def _size_columns(fitted: Fitted, words: Words) -> Columns:
    """Return the columns for measurements: the limits for one subject and for a mean stand side by side."""
    known, levels = [*map(_by_their_offset, fitted.strata)], sorted(fitted.options.levels)
    sizes = _sizes(fitted, known)
    by_size = [
        [own.get(size, _no_limits(fitted)) for own, size in zip(known, each, strict=True)] for each in sizes.values()
    ]
    centres = [next(iter(own.values()))[0].expected if own else math.nan for own in known]
    numbers = np.vstack([centres, *(_field(rows, side) for rows in by_size for side in ("lower", "upper"))])
    centre, *ends = rounded(numbers.T).T
    columns: Columns = [("Geometric mean" if words.recipe.transform == "log" else "Mean", centre)]
    for name, (lower, upper) in zip(sizes, np.reshape(ends, (len(sizes), 2, len(levels), -1)), strict=True):
        columns += [("n", [*map(figure, sizes[name])])] if name == _OWN_SIZE else []
        columns += limit_columns(levels, fitted.options.side, lower, upper, f"limits for {name}")
    return [*columns, ("Between", [share_in_words(frames.share_between(each, words)) for each in fitted.strata])]


def _sizes(fitted: Fitted, known: list[dict[float, list[Limit]]]) -> dict[str, list[float]]:
    """Return each stratum's size for each column of limits. Usual sizes that differ between strata share a column."""
    every, of_subjects = sorted(set().union(*known)), any(map(frames.knows_subjects, fitted.strata))
    shared = fitted.new_offsets is None and sum(size > 1 for size in every) > 1
    sizes = {
        size_in_words(size, of_subjects=of_subjects): [size] * len(known) for size in every if size == 1 or not shared
    }
    if shared:
        sizes[_OWN_SIZE] = [max(own.keys() - {1}, default=math.nan) for own in known]
    return sizes
