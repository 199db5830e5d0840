"""The one place that reads a ledger, and decides whether a check, a board or a study may pass.

It does not ask how a row left, only who sent it:

- A row that may hold a result, and that the product left out by a guess, bars a pass.
- A row that the user took out bars nothing, but the result must name it. `whole_table.py` brings such rows back, so
  that the result can also say what they would have changed.
"""

from dataclasses import dataclass

import numpy as np

from predint_py._typing import Array
from predint_py.messages import Message
from predint_py.tables.ledger import Ledger, part_name, places


@dataclass(frozen=True, eq=False)
class Unjudged:
    """The rows that may hold a result and were not judged. Each mask has an item for each row of the ledger."""

    ledger: Ledger
    by_guess: Array
    by_user: Array

    @property
    def may_pass(self) -> bool:
        """Whether the verdicts on the other rows can make a pass."""
        return not self.by_guess.any()

    def doubts(self) -> list[Message]:
        """Return why there can be no pass, whatever the verdicts on the other rows. There are none if `may_pass`."""
        return describe(self.ledger, self.by_guess, "row-in-doubt", "Not checked, though it may hold a count")


def unjudged_in(ledger: Ledger, among: Array | bool = True) -> Unjudged:
    """Return the unjudged rows of a ledger, or those `among` some of its rows."""
    left = ledger.having(may_hold_result=True) & among
    guessed = ledger.having(inferred=True)
    return Unjudged(ledger, by_guess=left & guessed, by_user=left & ~guessed)


def describe(ledger: Ledger, rows: Array, code: str, opening: str) -> list[Message]:
    """Return a message for each reason why these rows were left out, with their places and the first one's content.

    Each message has this `code`, and starts with the words of `opening`.
    """
    sentences = []
    for number in np.unique(ledger.entry[rows]):
        alike = rows & (ledger.entry == number)
        content = ledger.content.get(int(alike.argmax()))
        text = opening + ": {places}"
        if content:
            text += " ({content!r})"
        text += ": {reason}."
        reason = ledger.entries[number].reason
        sentences.append(Message(code, text, places=_where(ledger, alike), content=content, reason=reason))
    return sentences


def _where(ledger: Ledger, rows: Array) -> str:
    """Return the lines or the row numbers of these rows. If any has neither, say how many are in which files."""
    has_line_or_number = (ledger.line[rows] + ledger.row[rows]) > 0
    if has_line_or_number.all():
        return places(ledger, rows)
    parts = [part_name(ledger.parts[part]) or "the table" for part in np.unique(ledger.part[rows])]
    return f"{rows.sum():,} of the rows of {' and '.join(parts)}"
