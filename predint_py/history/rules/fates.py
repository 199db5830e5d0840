"""Which rows of a table are left out before any is validated, and why."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array
from predint_py._vocabulary import EXCLUDED
from predint_py.errors import InputError
from predint_py.history.ledger import FAILS, HEADING, NOT_SELECTED, QUALIFIES, SUMMARY, Entry, Ledger
from predint_py.history.origin import ledger_of, origin_of, rows_as_read
from predint_py.history.parsing import frames
from predint_py.history.parsing.labels import labels_of
from predint_py.history.recipe import Recipe, as_names
from predint_py.history.rules.row_labels import LabelColumn, Usual
from predint_py.history.rules.summaries import find_summaries
from predint_py.history.rules.suspects import Evidence, Suspect
from predint_py.history.shaping import selection
from predint_py.history.shaping.columns import offset_column, value_columns
from predint_py.tables.names import matches
from predint_py.tables.spelling import is_missing, is_uncounted, is_value

_UNIT = re.compile(
    r"[(\[][^\d<>]*[)\]]|n|no\.?|nr\.?|#|%|counts?|number|cfu|units?|.*(?:[^\W\d_]{2}\s*/|\bper\b)\s*\w.*", re.I
)
_SAMPLED_ROWS = 50


@dataclass
class Fates:
    """The ledger while it is filled in. Masks are over the table's rows."""

    ledger: Ledger
    at: Array  # each row's place in the ledger
    used: Array
    warnings: list[str] = field(default_factory=list)
    unlike: list[str] = field(default_factory=list)  # warnings that new data may be of another kind

    def leave_out(self, rows: Array, entry: Entry) -> None:
        if rows.any():
            self.ledger, self.used = self.ledger.marked(self.at[rows], entry), self.used & ~rows

    def having(self, fate: str) -> Array:
        return np.asarray(self.ledger.having(fate=fate)[self.at])

    @property
    def parts(self) -> Array:
        return np.asarray(self.ledger.part[self.at])


def decide(frame: pd.DataFrame, recipe: Recipe, *, new: bool, dayfirst: bool | None) -> Fates:
    """Conditions on labels come first, and comparisons last: a row left out may have anything in their columns."""
    ledger, at = ledger_of(frame)
    fates = Fates(ledger, at, np.ones(len(frame), bool))
    counts = value_columns(frame, recipe)
    exclusions = _exclusions(frame, recipe, fates)
    where = [] if recipe.where is None else selection.clauses(recipe.where, "where", every=True)

    def choose(orders: bool) -> None:
        for clause, entry in exclusions:
            if any(condition.orders for condition in clause) == orders:
                fates.leave_out(selection.meets(frame, clause, "exclude", fates.used, dayfirst) & fates.used, entry)
        if not orders:
            fates.leave_out(_units(frame, counts, fates, new=new), Entry(HEADING, "a row of units", True))
        for condition in where[0] if where else ():
            if condition.orders == orders:
                others = ~selection.meets(frame, [condition], "where", fates.used, dayfirst)
                # An excluded row of another kind has no place in the chart either.
                others &= fates.used | (fates.having(EXCLUDED) & (not orders))
                fates.leave_out(others, Entry(NOT_SELECTED, f"where {condition}", False, QUALIFIES))

    choose(orders=False)
    if where is None:
        fates.leave_out(
            ~selection.as_mask(frame, recipe.where, "where"), Entry(NOT_SELECTED, "where", False, QUALIFIES)
        )
    _summaries(frame, recipe, counts, fates, new=new)
    choose(orders=True)
    if recipe.where is not None and not fates.used.any():
        raise InputError("No row is left that meets all conditions of where.", "where")
    return fates


def _exclusions(frame: pd.DataFrame, recipe: Recipe, fates: Fates) -> list[tuple[list[selection.Condition], Entry]]:
    """Each clause with its entry. A mask is applied at once."""
    clauses = [] if recipe.exclude is None else selection.clauses(recipe.exclude, "exclude", every=False)
    reasons, count = [str(each) for each in as_names(recipe.reason)] or [""], 1 if clauses is None else len(clauses)
    if recipe.reason is not None and (not count or len(reasons) not in (1, count)):
        raise InputError(
            f"Give one reason for each condition of exclude, or one for all: there are {len(reasons)} and {count}.",
            "reason",
        )
    texts = ["exclude"] if clauses is None else [f"exclude {', '.join(map(str, each))}" for each in clauses]
    entries = [
        Entry(EXCLUDED, ": ".join(filter(None, pair)), False, QUALIFIES)
        for pair in zip(texts, reasons * (count // len(reasons)), strict=True)
    ]
    if clauses is None:
        fates.leave_out(selection.as_mask(frame, recipe.exclude, "exclude"), entries[0])
    return list(zip(clauses or [], entries, strict=False))


def _units(frame: pd.DataFrame, counts: list[pd.Series], fates: Fates, *, new: bool) -> Array:
    """First rows without any number, date or name of their own, whose counts' cells hold units."""
    found = np.zeros(len(frame), bool)
    for row in np.flatnonzero(np.r_[True, np.diff(fates.parts) != 0][:-1] & fates.used[:-1]).tolist():
        if _is_value(counts[0].iloc[row]):
            continue
        texts = {name: "" if pd.isna(cell) else str(cell).strip() for name, cell in frame.iloc[row].items()}
        if any(text and (is_value(text) or is_uncounted(text)) for text in texts.values()):
            continue
        below = frame.iloc[row : row + _SAMPLED_ROWS]
        typed = [name for name, column in below.iloc[1:].items() if 2 * column.map(_is_value).sum() > len(column)]
        labels = [LabelColumn(column) for name, column in below.items() if name not in typed]
        usual = Usual(labels, np.arange(1, len(below)))
        nameless = all(not column.text(0) or _UNIT.fullmatch(column.text(0)) for column in usual.columns)
        own = [texts.get(column.name, "") for column in counts]
        like_units = all(_UNIT.fullmatch(text) and not is_missing(text) and not text[0].isdigit() for text in own)
        in_several = sum(not is_missing(texts[name]) for name in typed) > 1
        found[row] = (like_units and (nameless or (usual.is_odd(0) and (in_several or not new)))) or (
            in_several and nameless and not (new and any(own))
        )
    return found


def _is_value(cell: object) -> bool:
    return not pd.isna(cell) and is_value(cell)


def _summaries(frame: pd.DataFrame, recipe: Recipe, counts: list[pd.Series], fates: Fates, *, new: bool) -> None:
    action = arguments.choice("totals", recipe.totals or "error", ("error", "drop", "keep"))
    if action == "keep":
        return
    columns = [*counts, offset_column(frame, recipe)]
    keys = [place for column in columns if column is not None for place in matches(frame.columns, column.name)]
    strata = np.zeros(len(frame), int)
    for name in as_names(recipe.by):
        labels = labels_of(frames.column(frame, name, "by"))
        strata = pd.factorize(strata * (len(labels.keys) + 1) + labels.codes)[0]
    suspects = {
        each.row: each
        for each in find_summaries(frame, keys, fates.parts, strata if recipe.by else None, fates.ledger.line[fates.at])
    }
    for row, evidence, reason, stands_out in sorted((_from_reading(frame) | suspects).values()):
        if not fates.used[row]:
            continue
        finding = f"R{frames.row_name(frame, row)[1:]} looks like a totals row: {reason}"
        if new and not stands_out:  # checking a row too many is safe
            fates.warnings.append(f"{finding}. It was checked like the others; exclude leaves it out.")
        elif action == "drop":
            entry = Entry(SUMMARY, reason, True)
            if not stands_out:
                entry = Entry(SUMMARY, f"{reason}. Exclude it, or use it with totals='keep'", True, FAILS)
            fates.leave_out(np.arange(len(frame)) == row, entry)
            fates.warnings.append(f"{finding}. It was left out.")
        elif evidence > Evidence.POSSIBLE:
            raise InputError(f"{finding}. Leave it out with totals='drop', or use it with totals='keep'.", "totals")
        else:
            fates.warnings.append(f"{finding}. It was used; totals='drop' leaves it out.")


def _from_reading(frame: pd.DataFrame) -> dict[int, Suspect]:
    origin = origin_of(frame)
    rows = rows_as_read(frame) if origin and origin.suspects else None
    if origin is None or rows is None:
        return {}
    found = np.flatnonzero(np.isin(rows, list(origin.suspects))).tolist()
    return {row: Suspect(row, Evidence.LIKELY, origin.suspects[rows[row]], stands_out=False) for row in found}
