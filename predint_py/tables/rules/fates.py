"""Which rows of a table are left out before any is validated: those that the user names, and those that rules find."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array
from predint_py._vocabulary import EXCLUDED
from predint_py.errors import InputError, refusal
from predint_py.messages import Listed, Message
from predint_py.tables.ledger import HEADING, NOT_SELECTED, SUMMARY, Entry, Ledger, harmless
from predint_py.tables.names import matches
from predint_py.tables.origin import ledger_of, source_of, suspects_in
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import labels_of
from predint_py.tables.recipe import Recipe, as_names, endpoint_of
from predint_py.tables.rules import policy
from predint_py.tables.rules.finding import Finding
from predint_py.tables.rules.policy import Action
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.shaping import grouping, selection
from predint_py.tables.shaping.columns import offset_column, value_columns

_MOST_NAMED = 5


@dataclass
class Fates:
    """The ledger while it is being filled in. Masks have one item for each row of the table."""

    ledger: Ledger
    at: Array  # Each row's place in the ledger.
    used: Array
    warnings: list[str] = field(default_factory=list)
    unlike: list[str] = field(default_factory=list)  # Warnings that new data may be of another kind than the history.

    def leave_out(self, rows: Array, entry: Entry) -> None:
        """Give the marked rows this entry in the ledger, and stop using them."""
        if rows.any():
            self.ledger, self.used = self.ledger.marked(self.at[rows], entry), self.used & ~rows

    def having(self, fate: str) -> Array:
        """Return which rows have this fate."""
        return np.asarray(self.ledger.having(fate=fate)[self.at])

    @property
    def parts(self) -> Array:
        """The number of each row's file or sheet."""
        return np.asarray(self.ledger.part[self.at])


def decide(frame: pd.DataFrame, recipe: Recipe, *, new: bool, dayfirst: bool | None, dose: object = None) -> Fates:
    """Apply `exclude`, `where` and the rules. `dose` names the column of doses, where the table is a study.

    Conditions with < or > come last, since a row that is left out may have text in place of their numbers or dates.
    """
    fates = Fates(*ledger_of(frame), np.ones(len(frame), bool))
    table = _view(frame, recipe, fates, is_new=new, dose=dose)
    exclusions = _exclusions(frame, recipe, fates)
    where = [] if recipe.where is None else selection.clauses(recipe.where, "where", every=True)
    conditions = where[0] if where else []

    def exclude(needed: Array, *, comparisons: bool) -> None:
        for clause, entry in exclusions:
            if any(condition.orders for condition in clause) == comparisons:
                marked = selection.meets(frame, clause, "exclude", needed & fates.used, dayfirst)
                fates.leave_out(marked & fates.used, entry)

    def select(needed: Array, *, comparisons: bool) -> None:
        for condition in (condition for condition in conditions if condition.orders == comparisons):
            others = ~selection.meets(frame, [condition], "where", needed & fates.used, dayfirst)
            # An excluded row of another kind has no place in the chart either.
            others &= fates.used | (fates.having(EXCLUDED) & (not comparisons))
            fates.leave_out(others, not_selected_by(condition))

    exclude(fates.used, comparisons=False)
    _act_on(policy.apply_rules(table, policy.HEADING_RULES), table, recipe, fates)
    select(fates.used, comparisons=False)
    if where is None:
        fates.leave_out(~selection.as_mask(frame, recipe.where, "where"), not_selected_by(None))
    keeps_totals = arguments.choice("totals", recipe.totals or "error", ("error", "drop", "keep")) == "keep"
    keeps_totals = keeps_totals or _are_bare_numbers(table, recipe)
    findings = [] if keeps_totals else policy.apply_rules(table, policy.SUMMARY_RULES, _found_in_reading(frame, fates))
    refused = _act_on(findings, table, recipe, fates)
    exclude(refused < 0, comparisons=True)
    select(refused < 0, comparisons=True)
    if (rows := (refused >= 0) & fates.used).any():
        raise InputError(_message("summary-row", table, rows, findings[refused[rows.argmax()]].reason), "totals")
    if recipe.where is not None and not fates.used.any():
        raise refusal("nothing-selected", "No row is left that meets all conditions of {option.where}.", "where")
    return fates


def _are_bare_numbers(table: TableView, recipe: Recipe) -> bool:
    """Return whether the user gave numbers without any label, which are always data.

    A list or an array is such. So is a frame that has only its values and offsets, unless its totals are to be dropped.
    """
    frame = table.frame
    if source_of(frame) or frame.index.dtype.kind == "O":
        return False
    is_array = isinstance(frame.columns, pd.RangeIndex) and not any(column.is_text for column in table.label_columns)
    return is_array or (not table.label_columns and recipe.totals != "drop")


def not_selected_by(condition: selection.Condition | None) -> Entry:
    """Return the ledger's entry for the rows that a condition of `where` removes. None stands for a mask."""
    return Entry(NOT_SELECTED, "where" if condition is None else f"where {condition}")


def _view(frame: pd.DataFrame, recipe: Recipe, fates: Fates, *, is_new: bool, dose: object) -> TableView:
    columns = [*value_columns(frame, recipe), offset_column(frame, recipe)]
    if any(column is not None and not matches(frame.columns, column.name) for column in columns):
        frame = frame.reset_index(allow_duplicates=True)  # One of them is a level of the index.
    *values, offset = (None if column is None else matches(frame.columns, column.name)[0] for column in columns)
    averaged = endpoint_of(recipe).is_averaged or recipe.count_as in ("mean", "percent")
    lines = fates.ledger.line[fates.at]
    return TableView(
        frame, [place or 0 for place in values], offset, fates.parts, lines, averaged=averaged, is_new=is_new, dose=dose
    )


def _exclusions(frame: pd.DataFrame, recipe: Recipe, fates: Fates) -> list[tuple[list[selection.Condition], Entry]]:
    """Return each clause of `exclude` with its entry for the ledger. A mask is applied at once."""
    clauses = [] if recipe.exclude is None else selection.clauses(recipe.exclude, "exclude", every=False)
    reasons, count = [str(reason) for reason in as_names(recipe.reason)] or [""], 1 if clauses is None else len(clauses)
    if recipe.reason is not None and (not count or len(reasons) not in (1, count)):
        text = (
            "Give one {option.reason} for each condition of {option.exclude}, or one for all: there are {reasons} and "
            "{conditions}."
        )
        raise refusal("reasons-do-not-match", text, "reason", reasons=len(reasons), conditions=count)
    texts = ["exclude"] if clauses is None else [f"exclude {', '.join(map(str, clause))}" for clause in clauses]
    said = [
        Message("excluded", "{rows}" + ": {reason}" * bool(reason), rows=text, reason=reason)
        for text, reason in zip(texts, reasons * (count // len(reasons)), strict=True)
    ]
    entries = [Entry(EXCLUDED, message) for message in said]
    if clauses is None:
        fates.leave_out(selection.as_mask(frame, recipe.exclude, "exclude"), entries[0])
    return list(zip(clauses or [], entries, strict=False))


def _found_in_reading(frame: pd.DataFrame, fates: Fates) -> Iterator[Finding]:
    """Yield what `read_table` found about rows that it kept, while the summaries beside them were still there."""
    suspects, warnings = suspects_in(frame)
    fates.warnings += warnings
    for row in sorted(suspects):
        yield Finding([row], *suspects[row])


def _act_on(findings: list[Finding], table: TableView, recipe: Recipe, fates: Fates) -> Array:
    """Leave out or warn of the rows in use that the findings name, as the policy says.

    Return, for each row that is to be refused, the place of its finding; and -1 for the others.
    """
    # Only a file's rows are left out unasked. A frame that the user has built is taken to be meant as it is.
    source = source_of(table.frame)
    totals = recipe.totals or (None if source and "totals" not in source["options"] else "error")
    in_use, settled = fates.used, np.zeros(len(table), bool)
    refused = np.full(len(table), -1)
    for place, finding in enumerate(findings):
        action = policy.action_for(finding.evidence, totals, is_new=table.is_new)
        rows = np.zeros(len(table), bool)
        rows[finding.rows] = True
        if action is Action.LEAVE_OUT_AS_HEADING:
            fates.leave_out(rows & in_use, harmless(HEADING, finding.reason))
            continue
        rows = _among_data(rows & in_use, in_use, table, () if totals == "drop" else as_names(recipe.by)) & ~settled
        settled |= rows
        if action is Action.REFUSE:
            refused[rows] = place
        elif action is Action.LEAVE_OUT and rows.any():
            entry = harmless(SUMMARY, finding.reason)
            if policy.could_be_result(finding.evidence):
                text = "{reason}. Exclude it, or use it with {option.totals:keep}"
                entry = Entry(SUMMARY, Message("unproven-summary", text, reason=finding.reason), inferred=True)
            fates.leave_out(rows, entry)
            fates.warnings.append(_message("summary-row-left-out", table, rows, finding.reason))
        elif rows.any():
            code = "summary-row-checked" if table.is_new else "summary-row-used"
            fates.warnings.append(_message(code, table, rows, finding.reason))
    return refused


def _among_data(rows: Array, in_use: Array, table: TableView, by: tuple[object, ...]) -> Array:
    """Return those of the rows that share a stratum with other rows. A series of totals alone does no harm."""
    codes = (labels_of(frames.column(table.frame, name, "by")).codes + 1 for name in by if rows.any())
    stratum = grouping.numbered(len(table), *codes)
    own, others = (np.bincount(stratum, marked)[stratum] for marked in (rows, in_use & ~rows))
    return np.asarray(rows & ((others > 0) | ((own == 1) & (not table.is_new))))


_CONSEQUENCES = {
    "summary-row": "Leave {it} out with {option.totals:drop}, or use {it} with {option.totals:keep}.",
    "summary-row-left-out": "Left out; {option.totals:keep} keeps {it}.",
    "summary-row-used": "Used all the same; {option.totals:drop} leaves {it} out.",
    "summary-row-checked": "Checked like the others; {option.exclude} leaves {it} out.",
}


def _message(code: str, table: TableView, rows: Array, reason: str) -> Message:
    """Return the refusal or warning about these rows. The reason is that of the first."""
    named = frames.rows(table.frame, rows, _MOST_NAMED)
    label, others = table.label(int(rows.argmax())), Listed(named.items[1:], named.more)
    needs_label = bool(label) and "label" not in getattr(reason, "fields", ())
    text = "{row:capital} looks like a totals row: " + "it is labelled {label!r}, and " * needs_label + "{reason}. "
    text += "The same goes for {others}. " * bool(others.items) + _CONSEQUENCES[code]
    it = "them" if others.items else "it"
    return Message(code, text, rows=named, row=named.items[0], others=others, label=label, reason=reason, it=it)
