"""The list of rules, and what their evidence leads to."""

from collections.abc import Callable, Iterable
from enum import Enum
from typing import NamedTuple

from predint_py.tables.rules.finding import Evidence, Finding
from predint_py.tables.rules.footers import find_footers
from predint_py.tables.rules.formulas import find_formulas
from predint_py.tables.rules.labelled_summaries import find_labelled_summaries
from predint_py.tables.rules.subtotals import find_subtotals
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.rules.units_row import find_units_row

Rule = Callable[[TableView], Iterable[Finding]]

#: The rules that can prove a summary. `read_table` applies these, though it may not know which column has the values.
READING_RULES: tuple[Rule, ...] = (find_formulas, find_labelled_summaries, find_footers)
#: The rules that `totals="keep"` turns off.
SUMMARY_RULES: tuple[Rule, ...] = (*READING_RULES, find_subtotals)
#: The rules that always apply.
HEADING_RULES: tuple[Rule, ...] = (find_units_row,)


class Action(Enum):
    """What becomes of a row."""

    WARN = "It is used, with a warning."
    REFUSE = "The table is refused, until the user chooses."
    LEAVE_OUT = "It is left out, with a warning."
    LEAVE_OUT_AS_HEADING = "It is left out, and only the ledger says so."


class Policy(NamedTuple):
    """The action in a history, and in new data. There, it is safer to check a row too many than one too few."""

    history: Action
    new_data: Action


POLICY = {
    Evidence.WEAK: Policy(Action.WARN, Action.WARN),
    Evidence.LIKELY: Policy(Action.REFUSE, Action.WARN),
    Evidence.LABEL_ONLY: Policy(Action.LEAVE_OUT, Action.WARN),
    Evidence.STRONG: Policy(Action.REFUSE, Action.REFUSE),
    Evidence.PROVEN: Policy(Action.LEAVE_OUT, Action.LEAVE_OUT),
    Evidence.UNITS: Policy(Action.LEAVE_OUT_AS_HEADING, Action.LEAVE_OUT_AS_HEADING),
}


def action_for(evidence: Evidence, totals: str | None, *, is_new: bool) -> Action:
    """Return the policy's action, as the user's option `totals` changes it."""
    action = POLICY[evidence].new_data if is_new else POLICY[evidence].history
    if totals == "drop" and (action is Action.REFUSE or (action is Action.WARN and not is_new)):
        return Action.LEAVE_OUT
    return Action.REFUSE if totals == "error" and action is Action.LEAVE_OUT else action


def could_be_result(evidence: Evidence) -> bool:
    """Return whether new data would have such a row checked, so that a check cannot pass without it."""
    return POLICY[evidence].new_data is Action.WARN


def apply_rules(table: TableView, rules: Iterable[Rule], earlier: Iterable[Finding] = ()) -> list[Finding]:
    """Return the findings of these rules, with one for each reason, and the strongest first."""
    rows: dict[tuple[Evidence, str], dict[int, None]] = {}
    for finding in [*(finding for rule in rules for finding in rule(table)), *earlier]:
        rows.setdefault((finding.evidence, finding.reason), {}).update(dict.fromkeys(finding.rows))
    findings = [Finding(sorted(own), evidence, reason) for (evidence, reason), own in rows.items()]
    return sorted(findings, key=lambda finding: -finding.evidence)
