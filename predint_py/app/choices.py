"""All that a user has chosen in one tab. The page is a function of it."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from predint_py.app.uploads import Upload

HISTORY, CURRENT, METHOD = "history", "current", "method"
#: These decide which columns there are, so the guesses are made anew when one changes.
_LAYOUT = ("sheet", "header", "delimiter", "encoding")
#: These are one option, so a later guess must not change half of it.
_EXPOSURE = ("exposure", "kind")

#: A row's file, sheet and line. Its number in the table would shift with the sheets that are chosen.
Place: TypeAlias = tuple[str, str, int]
#: The values of controls by their names, as the browser gives them: text, or tuples of it.
Values: TypeAlias = dict[str, Any]


class Exclusion(NamedTuple):
    label: str
    places: tuple[Place, ...]
    reason: str = ""


@dataclass(frozen=True)
class Table:
    """The history or the current results, and how to read them."""

    files: tuple[Upload, ...] = ()
    refusal: str = ""  # of the last upload
    chosen: Values = field(default_factory=dict)
    guessed: Values | None = None  # None until the guesses are made
    confirmed: bool = False
    asked: tuple[str, ...] = ()  # the controls that were set at a refusal's request
    exclusions: tuple[Exclusion, ...] = ()
    page: int | None = None  # until the user turns it, the one with the row that is refused

    @property
    def values(self) -> Values:
        return (self.guessed or {}) | self.chosen

    @property
    def is_baseline(self) -> bool:
        return any(file.name.lower().endswith(".json") for file in self.files)


@dataclass(frozen=True)
class Choices:
    history: Table = field(default_factory=Table)
    current: Table = field(default_factory=Table)
    example: str = ""
    typed: tuple[tuple[str, ...], ...] = ()
    typed_under: tuple[str, ...] = ()  # the headings that stood over the typed rows
    method: Values = field(default_factory=lambda: {"seed": "1"})  # so that a file gives the same limits each time

    def table(self, slot: str) -> Table:
        return {HISTORY: self.history, CURRENT: self.current}[slot]

    def with_table(self, slot: str, **changes: Any) -> "Choices":
        changed: dict[str, Any] = {slot: replace(self.table(slot), **changes)}
        return replace(self, **changed)


def opened(choices: Choices, slot: str, files: tuple[Upload, ...] = (), refusal: str = "") -> Choices:
    """Nothing that was said of the last file holds for the next, and a new history starts afresh."""
    table = Table(files, refusal)
    if slot == HISTORY:
        return Choices(history=table)
    return replace(choices, current=table, typed=())


def with_value(choices: Choices, slot: str, name: str, value: Any, *, asked: bool = False) -> Choices:
    if slot == METHOD:
        return replace(choices, method=choices.method | {name: value})
    table = choices.table(slot)
    if asked and name not in table.asked:
        choices = choices.with_table(slot, asked=(*table.asked, name))
    if name in _LAYOUT:
        return choices.with_table(slot, chosen=table.chosen | {name: value}, guessed=None, confirmed=False, page=None)
    pair = {each: table.values.get(each, "") for each in _EXPOSURE if name in _EXPOSURE}
    return choices.with_table(slot, chosen=table.chosen | pair | {name: value})


def with_typed(choices: Choices, headings: tuple[str, ...], rows: tuple[tuple[str, ...], ...]) -> Choices:
    current = Table() if choices.current.files else Table(chosen=choices.current.chosen)
    return replace(choices, current=current, typed=rows, typed_under=headings)


def excluding(choices: Choices, slot: str, exclusion: Exclusion) -> Choices:
    return choices.with_table(slot, exclusions=(*choices.table(slot).exclusions, exclusion))


def including(choices: Choices, slot: str, exclusion: Exclusion) -> Choices:
    kept = tuple(each for each in choices.table(slot).exclusions if each != exclusion)
    return choices.with_table(slot, exclusions=kept)
