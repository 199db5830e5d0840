"""All that a user has chosen in one tab, and the ways in which it can change."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from predint_py import endpoints
from predint_py.app.uploads import Upload
from predint_py.history.recipe import as_names

#: The groups of controls, which are called slots: the two tables, the limits, and what only changes how they are shown.
HISTORY, CURRENT, METHOD, DISPLAY = "history", "current", "method", "display"
#: A third file that can be opened: the saved limits of a study's positive controls.
POSITIVE = "positive"
#: The control for an offset or a size holds this prefix and a column's name, or else the name of a further control.
COLUMN, ONE_NUMBER = "column:", "number"
#: These decide which columns there are, so the guesses are made anew when one changes.
_LAYOUT = ("sheet", "header", "delimiter", "encoding")

#: A row's file, sheet and line. Its number in the table would shift with the sheets that are chosen.
Place: TypeAlias = tuple[str, str, int]
#: The values of controls by their names, as the browser gives them: text, or tuples of it.
Values: TypeAlias = dict[str, Any]


class Exclusion(NamedTuple):
    """Rows that the user leaves out together, such as those of one study."""

    label: str
    places: tuple[Place, ...]
    reason: str = ""


@dataclass(frozen=True)
class TableChoices:
    """The files of the history or of the current results, and how to read them."""

    files: tuple[Upload, ...] = ()
    refusal: str = ""  # Why the last upload failed.
    chosen: Values = field(default_factory=dict)
    guessed: Values | None = None  # None until the guesses are made.
    confirmed: bool = False
    asked: tuple[str, ...] = ()  # The controls that were set because a refusal asked for them.
    exclusions: tuple[Exclusion, ...] = ()
    page: int | None = None  # Until the user turns it, the page with the row that is refused is shown.

    @property
    def values(self) -> Values:
        """What the controls hold: the user's choices, and our guesses for the rest."""
        return (self.guessed or {}) | self.chosen

    @property
    def is_baseline(self) -> bool:
        return any(file.name.lower().endswith(".json") for file in self.files)


@dataclass(frozen=True)
class Choices:
    """All that the user has opened, typed and set in one tab."""

    history: TableChoices = field(default_factory=TableChoices)
    current: TableChoices = field(default_factory=TableChoices)
    positive: TableChoices = field(default_factory=TableChoices)
    example: str = ""
    typed: tuple[tuple[str, ...], ...] = ()
    typed_under: tuple[str, ...] = ()  # The headings that stood over the typed rows.
    method: Values = field(default_factory=lambda: {"rng": "1"})  # So a file gives the same limits each time.
    display: Values = field(default_factory=dict)

    def table(self, slot: str) -> TableChoices:
        return {HISTORY: self.history, CURRENT: self.current, POSITIVE: self.positive}[slot]

    def with_table(self, slot: str, **changes: Any) -> "Choices":
        changed: dict[str, Any] = {slot: replace(self.table(slot), **changes)}
        return replace(self, **changed)


def endpoint_in(values: Values) -> endpoints.Endpoint:
    """Return the kind of number that the controls of a history name."""
    return endpoints.ENDPOINTS.get(values.get("endpoint", ""), endpoints.COUNT)


def opened(choices: Choices, slot: str, files: tuple[Upload, ...] = (), refusal: str = "") -> Choices:
    """Return the choices with other files. What was said of the last ones is forgotten."""
    table = TableChoices(files, refusal)
    if slot == HISTORY:
        return Choices(history=table)
    return replace(choices, current=table, typed=()) if slot == CURRENT else replace(choices, positive=table)


def with_value(choices: Choices, slot: str, name: str, value: Any, *, asked: bool = False) -> Choices:
    """Return the choices after one control was set. `asked` says that a refusal had asked for it."""
    if slot in (METHOD, DISPLAY):
        changed: dict[str, Any] = {slot: getattr(choices, slot) | {name: value}}
        return replace(choices, **changed)
    table = choices.table(slot)
    if asked and name not in table.asked:
        choices = choices.with_table(slot, asked=(*table.asked, name))
    if name in _LAYOUT:
        return choices.with_table(slot, chosen=table.chosen | {name: value}, guessed=None, confirmed=False, page=None)
    carried = _carried_over(table.values, endpoint_in({name: value})) if name == "endpoint" else {}
    return choices.with_table(slot, chosen=table.chosen | carried | {name: value})


def _carried_over(values: Values, new: endpoints.Endpoint) -> Values:
    """Return the columns that stay chosen when the user says that the table holds another kind of number."""
    old = endpoint_in(values)
    if old.family == new.family:
        return {new.offset_option: values.get(old.offset_option, "")}
    single = next(iter(as_names(values.get(old.value_option))), "")
    return {new.offset_option: "", "value": single, "count": (single,) if single else ()}


def with_guesses(choices: Choices, guessed: dict[str, Values | None]) -> Choices:
    """Return the choices with the guesses that were made for them, by slot."""
    for slot, values in guessed.items():
        choices = choices.with_table(slot, guessed=values)
    return choices


def with_typed(choices: Choices, headings: tuple[str, ...], rows: tuple[tuple[str, ...], ...]) -> Choices:
    """Return the choices with current results that were typed in. They take the place of a file."""
    current = TableChoices() if choices.current.files else TableChoices(chosen=choices.current.chosen)
    return replace(choices, current=current, typed=rows, typed_under=headings)


def excluding(choices: Choices, slot: str, exclusion: Exclusion) -> Choices:
    """Return the choices with these rows of a table left out."""
    return choices.with_table(slot, exclusions=(*choices.table(slot).exclusions, exclusion))


def including(choices: Choices, slot: str, exclusion: Exclusion) -> Choices:
    """Return the choices with an exclusion taken back."""
    kept = tuple(other for other in choices.table(slot).exclusions if other != exclusion)
    return choices.with_table(slot, exclusions=kept)
