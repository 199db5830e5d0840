"""What a user does in a tab, as changes to the tab's choices."""

from dataclasses import replace
from typing import Any, NamedTuple

from predint_py.app import choices as changes
from predint_py.app.choices import HISTORY, Choices, Exclusion
from predint_py.app.jobs import Page
from predint_py.app.uploads import Upload


class _Arrival(NamedTuple):
    """An upload that waits to be opened. The browser numbers its uploads, and a later one has a higher ticket."""

    ticket: int
    files: tuple[Upload, ...]


_NO_ARRIVAL = _Arrival(ticket=-1, files=())  # Every real ticket is higher.


class Desk:
    """A tab's choices, with what an action can refer to: waiting uploads, and the exclusions that the page offers.

    A slot is one group of controls or files, such as the history or the current results.
    """

    def __init__(self) -> None:
        self.choices = Choices()
        self._offers: dict[str, Exclusion] = {}
        self._arrived: dict[str, _Arrival] = {}  # By slot.

    def hold(self, slot: str, ticket: int, files: tuple[Upload, ...]) -> None:
        """Keep an upload until the browser sends the action that opens it, so that it takes effect in its turn.

        `ticket` is the browser's number for the upload. One that arrives after a later upload for its slot is dropped.
        """
        latest = self._arrived.get(slot, _NO_ARRIVAL)
        if ticket >= latest.ticket:
            self._arrived[slot] = _Arrival(ticket, files)

    def show(self, page: Page) -> None:
        """Adopt the choices that a new page shows: they include our guesses, and lack those that no longer apply."""
        self.choices = page.choices.with_files_of(self.choices)
        self._offers = page.offers

    def act(self, action: dict[str, Any]) -> None:
        """Apply an action, as the browser sends it."""
        self.choices = self._after({name: _frozen(value) for name, value in action.items()})

    def _after(self, action: dict[str, Any]) -> Choices:
        """Return the choices after an action. An action that matches no case, such as "again", changes nothing."""
        choices = self.choices
        slot = action.get("slot", HISTORY)
        match action:
            case {"do": "set", "name": str(name), "value": value}:
                asked = bool(action.get("asked"))
                unit = str(action.get("unit", ""))
                return changes.with_value(choices, slot, name, value, asked=asked, unit=unit)
            case {"do": "remedy", "settings": settings}:
                return with_remedy(choices, slot, settings)
            case {"do": "type", "headings": headings, "value": rows}:
                return changes.with_typed(choices, headings, rows)
            case {"do": "clear"}:
                # An upload's ticket is the number (revision) of the "clear" that precedes it. Holding nothing under
                # the number before drops the earlier uploads, which were given up, and spares the one that follows.
                self.hold(slot, action["revision"] - 1, ())
                return changes.opened(choices, slot, refusal=str(action.get("refusal", "")))
            case {"do": "open", "ticket": ticket} if slot in self._arrived and self._arrived[slot].ticket == ticket:
                return changes.opened(choices, slot, self._arrived.pop(slot).files)
            case {"do": "example", "value": str(name)}:
                return replace(changes.opened(choices, HISTORY), example=name)
            case {"do": "confirm"} if choices.table(slot).guessed is not None:
                return choices.with_table(slot, confirmed=True)
            case {"do": "page", "value": page}:
                return choices.with_table(slot, page=int(page))
            case {"do": "exclude", "value": key, "reason": str(reason)} if key in self._offers and reason.strip():
                return changes.excluding(choices, slot, self._offers[key]._replace(reason=reason.strip()))
            case {"do": "exclude"}:  # The page no longer offers these rows, or there is no reason.
                return changes.announcing(choices, slot, "exclude", "Your exclusion", "as the page changed meanwhile")
            case {"do": "include", "value": key} if key in self._offers:
                return changes.including(choices, slot, self._offers[key])
            case {"do": "acknowledge"}:
                return replace(choices, lapses=())
        return choices


def with_remedy(choices: Choices, slot: str, settings: tuple[tuple[str, Any], ...]) -> Choices:
    """Return the choices after the user pressed a button that a message offers."""
    for name, value in settings:
        choices = changes.with_value(choices, slot, name, value, asked=True)
    return choices


def _frozen(value: Any) -> Any:
    """Return a value from the browser with tuples in place of its lists."""
    if isinstance(value, list):
        return tuple(_frozen(item) for item in value)
    return value
