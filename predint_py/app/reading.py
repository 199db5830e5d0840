"""Reading a history as the user has chosen, or finding the refusal that it meets."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

import predint_py as pi
from predint_py.app import arguments, controls
from predint_py.app.choices import Exclusion, Place, TableChoices, Values, endpoint_in
from predint_py.app.scratch import Scratch
from predint_py.app.uploads import Upload, source
from predint_py.endpoints import ENDPOINTS
from predint_py.errors import refusal
from predint_py.history.recipe import READING, endpoint_of, exposure, options
from predint_py.messages import message_of

#: Step 3 has the findings about a history. That it shows no overdispersion is nothing that the user can act on.
_SAID_ELSEWHERE = (pi.HistoryWarning, pi.DispersionWarning)


@dataclass
class Reading:
    """A table as it was read, with what became of it."""

    files: tuple[Upload, ...]
    recipe: pi.Recipe = field(default_factory=pi.Recipe)
    guessed: Values = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    ledger: pd.DataFrame | None = None
    places: list[Place] = field(default_factory=list)  # One for each row of the table.
    exclusions: list[Exclusion] = field(default_factory=list)  # Those that apply to this table.
    reasons: dict[int, str] = field(default_factory=dict)  # The user's reason for each row that they excluded.
    problem: pi.PredintError | None = None
    warnings: list[str] = field(default_factory=list)
    limits: pi.ControlLimits | None = None  # Only a saved baseline has them.
    check: pi.Check | None = None  # Current results have a check, or else they are a study.
    study: pi.Study | None = None

    @property
    def judged(self) -> bool:
        return self.check is not None or self.study is not None

    @property
    def only_table(self) -> str:
        """The name of the file, if there is just one and it has no more than one sheet."""
        return self.files[0].name if len(self.files) == 1 and len(self.sheets) <= 1 else ""

    @property
    def columns(self) -> list[str]:
        return [] if self.table is None else list(map(str, self.table.columns))


@contextlib.contextmanager
def collecting_warnings(messages: list[str]) -> Iterator[None]:
    """Append our warnings to this list. That is safe because the tab's process does one job at a time."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        finally:
            ours = (warning.message for warning in caught if issubclass(warning.category, pi.PredintWarning))
            messages += dict.fromkeys(message_of(told) for told in ours if not isinstance(told, _SAID_ELSEWHERE))


def read_history(history: TableChoices) -> Reading:
    """Read a history. The first time, also guess at its columns."""
    reading, files = Reading(history.files, guessed=history.guessed or {}), history.files
    try:
        if history.guessed is None:
            first = pi.inspect_table(source(files), recipe=_recipe_of_history(history.chosen))
            reading.guessed = _guesses(first, history.chosen)
        values = reading.guessed | history.chosen
        reading.recipe = _recipe_of_history(values)
        _require_columns(reading.recipe, values)
    except pi.InputError as error:  # A control holds something unclear. The table is shown all the same.
        reading.problem = error
        for_reading = {option.name for option in options(READING)} - {"header"}
        values = reading.guessed | history.chosen
        reading.recipe = _recipe_of_history({name: value for name, value in values.items() if name in for_reading})
    found = pi.inspect_table(source(files), recipe=reading.recipe, guess=False)
    if found.ledger is not None:
        rows = found.ledger.dropna(subset="row").sort_values("row")
        reading.places = list(zip(rows["file"], rows["sheet"], rows["line"].fillna(rows["row"]).tolist(), strict=True))
    if apply_exclusions(reading, history.exclusions):
        found = pi.inspect_table(source(files), recipe=reading.recipe, guess=False)
    reading.sheets, reading.table, reading.ledger = found.sheets, found.table, found.ledger
    reading.problem = (reading.problem or found.problem) if found.table is not None else found.problem
    reading.warnings = list(found.warnings)
    return reading


def _recipe_of_history(values: Values) -> pi.Recipe:
    return arguments.recipe(controls.for_history(endpoint_in(values)), values)


def _require_columns(recipe: pi.Recipe, values: Values) -> None:
    """Refuse a recipe that lacks a column which the chosen kind of number needs."""
    wanted = endpoint_in(values)
    if getattr(recipe, wanted.value_option) is None:
        text = "Choose the column with the results. If they are of another kind, say so under {option.endpoint}."
        raise refusal("no-column-chosen", text, wanted.value_option)
    if endpoint_of(recipe).name != wanted.name and exposure(recipe) is None:
        raise refusal("no-column-chosen", "Choose the column with the totals, or one number.", wanted.offset_option)


def _guesses(inspection: pi.Inspection, chosen: Values) -> Values:
    """Return guesses for the controls that the user has not set."""
    endpoint = ENDPOINTS[endpoint_of(inspection.recipe).name]
    known = controls.for_history(endpoint, [] if inspection.table is None else list(map(str, inspection.table.columns)))
    guesses: Values = {"endpoint": endpoint.name}
    for name in inspection.guessed:
        value = getattr(inspection.recipe, name)
        guesses[name] = arguments.control_value(known[name], value) if name in known else value
    return {name: value for name, value in guesses.items() if name not in chosen and value is not None}


def open_baseline(files: tuple[Upload, ...], scratch: Scratch) -> Reading:
    """Open a saved baseline."""
    reading = Reading(files)
    try:
        if len(files) > 1:
            raise refusal("baseline-with-others", "A saved baseline is opened alone. Current results go into step 4.")
        with scratch.holding(files[0]) as path:
            reading.limits = pi.load_limits(path)
        reading.recipe, reading.ledger = reading.limits.recipe, reading.limits.ledger
    except pi.PredintError as error:
        reading.problem = error
    return reading


def apply_exclusions(reading: Reading, exclusions: Sequence[Exclusion]) -> bool:
    """Put the exclusions whose rows are in the table into the recipe. Return whether there were any."""
    rows = {place: row for row, place in enumerate(reading.places, 1)} if exclusions else {}
    reading.exclusions = [exclusion for exclusion in exclusions if rows.keys() & set(exclusion.places)]
    reading.reasons = {
        rows[place]: exclusion.reason for exclusion in reading.exclusions for place in exclusion.places if place in rows
    }
    if why := list(reading.reasons.values()):
        conditions = [f"row={row}" for row in reading.reasons]
        reading.recipe = replace(reading.recipe, exclude=conditions, reason=why[:1] if len(set(why)) == 1 else why)
    return bool(why)
