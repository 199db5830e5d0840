"""Which of a table's controls are in sight, and which are folded away."""

from typing import NamedTuple

from predint_py.app.choices import Table, Values
from predint_py.app.controls import ONE_NUMBER, settling
from predint_py.app.reading import Reading

_SUMS = ["period", "count_as", "missing", "totals"]
_FORMATS = "Headings, dates and number formats", ["header", "dayfirst", "decimal", "delimiter", "encoding"]


class Layout(NamedTuple):
    asked: list[str]  # taken out of their folds, because a refusal asked for them
    main: list[str]
    folds: dict[str, tuple[str, list[str]]]  # each with its title

    @property
    def names(self) -> list[str]:
        return [*self.asked, *self.main, *(name for _, names in self.folds.values() for name in names)]


def of_history(table: Table, reading: Reading) -> Layout:
    main, folds = ["sheet"] * (len(reading.sheets) > 1), {}
    if reading.table is not None:
        main += ["count", "exposure", *["kind"] * bool(table.values.get("exposure")), "cluster", "time", "by"]
        folds["rows"] = "Only some rows are past controls", ["where", "baseline", "group", "phase"]
        folds["sums"] = "Sums by month, means, percentages, gaps and totals", _SUMS
    return _layout(table, reading, main, folds | {"formats": _FORMATS})


def of_current(table: Table, reading: Reading, *, strata: bool) -> Layout:
    columns = [*["sheet"] * (len(reading.sheets) > 1), "count", "exposure", "cluster", "time", *["by"] * strata]
    title = "Sheets, columns and rows, where they differ from the history"
    return _layout(table, reading, [], {"columns": (title, [*columns, "where", "group", *_SUMS]), "formats": _FORMATS})


def _layout(table: Table, reading: Reading, main: list[str], folds: dict[str, tuple[str, list[str]]]) -> Layout:
    """A control that the user has touched stays where it is, or it would move from under their hands."""
    refused = settling(reading.problem)
    folded = [name for _, names in folds.values() for name in names]
    asked = [name for name in dict.fromkeys([*table.asked, *{refused} - table.chosen.keys()]) if name in folded]
    kept = {
        key: (title, _with_number([name for name in names if name not in asked], table.values))
        for key, (title, names) in folds.items()
    }
    return Layout(_with_number(asked, table.values), _with_number(main, table.values), kept)


def _with_number(names: list[str], values: Values) -> list[str]:
    wanted = values.get("exposure") == ONE_NUMBER
    return [each for name in names for each in (name, *["number"] * (wanted and name == "exposure"))]
