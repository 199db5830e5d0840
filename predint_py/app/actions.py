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


class Desk:
    """A tab's choices, with the uploads and the offers of the last page that an action can refer to."""

    def __init__(self) -> None:
        self.choices = Choices()
        self._offers: dict[str, Exclusion] = {}
        self._arrived: dict[str, _Arrival] = {}  # By slot.

    def hold(self, slot: str, ticket: int, files: tuple[Upload, ...]) -> None:
        """Keep an upload until the action that opens it, which has its place among the others."""
        latest = self._arrived.get(slot, _Arrival(-1, ()))
        if ticket >= latest.ticket:
            self._arrived[slot] = _Arrival(ticket, files)

    def show(self, page: Page) -> None:
        """Take over the choices that a page shows, with its guesses and without what has lapsed."""
        self.choices = page.choices.with_files_of(self.choices)
        self._offers = page.offers

    def act(self, action: dict[str, Any]) -> None:
        """Apply an action, as the browser sends it."""
        self.choices = self._after({name: _frozen(value) for name, value in action.items()})

    def _after(self, action: dict[str, Any]) -> Choices:
        """Return the choices after an action. Any other than these, such as "again", changes nothing."""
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
                self.hold(slot, action["revision"] - 1, ())  # This drops an upload that was given up.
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
            case {"do": "exclude"}:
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
