"""Which controls are in sight, and which are folded away."""

from collections.abc import Sequence
from typing import NamedTuple

from predint_py.app.choices import TableChoices, Values
from predint_py.app.controls import Controls
from predint_py.app.labels import ONE_NUMBER, settling
from predint_py.results.study.options import DESIGN, study_options
from predint_py.tables import recipe

_READING = [option.name for option in recipe.options(recipe.READING)]
_FORMATS = "Headings, hidden rows, dates and number formats", [name for name in _READING if name != "sheet"]
_COLUMNS = ["count", "value", "offset", "size", "cluster", "time", "by"]
_ONE_SHEET_AND_EVERY = 2  # With no more choices than these, there is no sheet to choose.


class Fold(NamedTuple):
    """Controls that are folded away under a title."""

    title: str
    names: Sequence[str]


class Layout(NamedTuple):
    """Where the controls of one step stand, by their names."""

    asked: list[str]  # These were taken out of their folds, because a refusal asked for them.
    main: list[str]
    folds: dict[str, Fold]

    @property
    def names(self) -> list[str]:
        return [*self.asked, *self.main, *(name for fold in self.folds.values() for name in fold.names)]


def of_history(controls: Controls, table: TableChoices, problem: Exception | None) -> Layout:
    """Return the layout of step 2. Until the file can be read, it has only the controls for reading."""
    if controls and not controls["time"].choices:
        controls = {name: control for name, control in controls.items() if name in _READING}
    folds = {
        "rows": Fold("Only some rows are past controls", ["where", "baseline", "group", "phase"]),
        "other": Fold("Sums, means, empty cells and totals", []),
        "formats": Fold(*_FORMATS),
    }
    main = ["sheet", "endpoint", *_COLUMNS, "transform"]
    return _arranged(controls, main, folds, table.values, _asked(table, problem))


def of_current(controls: Controls, table: TableChoices, problem: Exception | None) -> Layout:
    """Return the layout of step 4, whether it has a study, a file of other results, or typed ones."""
    folds = {
        "roles": Fold("Controls and doses", [option.name for option in study_options(DESIGN) if option.name != "dose"]),
        "tests": Fold("Tests", ["pairwise", "trend", "dispersion", "alpha", "simultaneous", "per"]),
        "other": Fold("Sheets, columns and rows, where they differ from the history", ["sheet", *_COLUMNS, "where"]),
        "formats": Fold(*_FORMATS),
    }
    main = ["dose", "criteria", "fold", "direction"]
    if "endpoint" in controls:  # A study without a history, whose columns are yet to be settled.
        main = ["sheet", "endpoint", *_COLUMNS, "transform", *main]
        folds["other"] = Fold("Only some rows; sums, means, empty cells and totals", ["where"])
    elif "sheet" not in controls:  # Typed results, or the history's later rows.
        main, folds = ["dose"], {"other": Fold("How to judge the results", ["simultaneous"])}
    elif "criteria" not in controls:  # A file of results that are each checked.
        main = ["dose", "simultaneous"]
        del folds["tests"]
    return _arranged(controls, main, folds, table.values, _asked(table, problem))


def of_goal(controls: Controls) -> Layout:
    """Return the layout of the status board's controls, of which a study has none."""
    return Layout([], [], {"goal": Fold("Set a target", list(controls))} if controls else {})


def of_limits(controls: Controls) -> Layout:
    """Return the layout of step 3."""
    folds = {
        "level-and-side": Fold("Level, side and units", ["level", "side", "per"]),
        "other": Fold("Advanced: method, model and seed", ["new_offset", "new_size", "method", "model"]),
    }
    return _arranged(controls, [], folds, {}, [])


def _asked(table: TableChoices, problem: Exception | None) -> list[str]:
    """Return the controls that refusals asked for. One that the user is editing must not move, so it is left out."""
    return list(dict.fromkeys([*table.asked, *{settling(problem)} - table.chosen.keys()]))


def _arranged(controls: Controls, main: list[str], folds: dict[str, Fold], values: Values, asked: list[str]) -> Layout:
    """Place every control. Those that are named nowhere go into the fold "other"."""
    placed = {*main, ONE_NUMBER, *(name for fold in folds.values() for name in fold.names)}
    others = [*folds["other"].names, *(name for name in controls if name not in placed)]
    folds = folds | {"other": folds["other"]._replace(names=others)}
    asked = [name for name in asked if any(name in fold.names for fold in folds.values())]

    def shown(names: Sequence[str], but: Sequence[str] = ()) -> list[str]:
        found = []
        for name in names:
            if name not in controls or name in but:
                continue
            if name == "sheet" and len(controls[name].choices) <= _ONE_SHEET_AND_EVERY:
                continue
            found.append(name)
            if values.get(name) == ONE_NUMBER:
                found.append(ONE_NUMBER)
        return found

    kept = {key: Fold(fold.title, names) for key, fold in folds.items() if (names := shown(fold.names, but=asked))}
    return Layout(shown(asked), shown(main), kept)
