"""The controls of the page, in plain words. Each is named after the option that it sets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import predint_py as pi

#: Among the choices of `exposure`, where a column's name follows the prefix.
COLUMN, ONE_NUMBER = "column:", "number"
#: More strata are charted one at a time.
MOST_PANELS = 4
SIGNS = {
    "=": "is",
    "!=": "is not",
    "<": "is before or under",
    "<=": "is up to",
    ">": "is after or over",
    ">=": "is from",
}

_ALIASES = {
    "offset": "exposure", "size": "exposure", "all_sheets": "sheet", "rng": "seed", "new_size": "new_offset",
    "reason": "exclude",
}  # fmt: skip


@dataclass(frozen=True)
class Control:
    name: str
    kind: str  # select, several, text or conditions
    label: str
    about: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    empty: str = ""  # what holds while nothing is chosen


def _select(name: str, label: str, choices: dict[str, str], about: str = "") -> Control:
    return Control(name, "select", label, about, tuple(choices.items()))


def _named(names: Iterable[str]) -> tuple[tuple[str, str], ...]:
    return tuple((name, name) for name in names)


def for_table(columns: Sequence[str] = (), sheets: Sequence[str] = ()) -> dict[str, Control]:
    named, one = _named(columns), {"": "None", **{name: name for name in columns}}
    exposures = {"": "None: the same for all", **{COLUMN + name: name for name in columns}}
    controls = [
        Control("sheet", "several", "Sheets", "Several are put under each other.", _named(sheets), "Choose"),
        Control(
            "count", "several", "What was counted", "Several columns, such as plates, are added up.", named, "Choose"
        ),
        _select(
            "exposure",
            "Amount or total",
            exposures | {ONE_NUMBER: "The same number in every row"},
            "The column that says how many plates, patient-days or animals.",
        ),
        Control("number", "text", "That number"),
        _select(
            "kind",
            "The count is",
            {"": "In that amount", "size": "Out of that total"},
            "24 infections in 900 days, or 7 out of 50 animals.",
        ),
        Control(
            "cluster",
            "several",
            "Name of the study",
            "Rows with the same name are added up.",
            named,
            "None: each row on its own",
        ),
        _select("time", "Date or order", one, "With it we can look for a step or drift."),
        Control(
            "by", "several", "Separate limits for each", "Such as strain or ward.", named, "None: one set of limits"
        ),
        Control(
            "where", "conditions", "Use only the rows where", "Such as: dose is 0. The other rows are left out.", named
        ),
        Control(
            "baseline",
            "conditions",
            "The history is the rows where",
            "The other rows are then judged as current results.",
            named,
        ),
        _select(
            "period",
            "Add up the rows of each",
            {"": "No period", **{name: name.title() for name in ("day", "week", "month", "quarter", "year")}},
            "For a table with a row per patient.",
        ),
        _select(
            "count_as",
            "The counts are written as",
            {"": "Counts", "count": "Whole counts", "mean": "Means per unit", "percent": "Percentages"},
        ),
        _select("group", "Show apart, with the same limits", one, "Such as the centre or trial."),
        _select("phase", "Phases with limits of their own", one, "Current results are judged by the last."),
        _select("missing", "A row without a count", {"": "Stop and tell me", "drop": "Leave it out"}),
        _select(
            "totals",
            "A row that looks like a total",
            {"": "Leave it out if proven, or ask", "drop": "Leave it out", "keep": "Use it as data"},
        ),
        Control("header", "text", "Line with the headings", empty="Find it"),
        _select("dayfirst", "01/02/2024 means", {"": "Find out", "day": "1 February", "month": "January 2"}),
        _select("decimal", "Decimal mark", {"": "Find out", ".": "Point: 1.5", ",": "Comma: 1,5"}),
        _select(
            "delimiter",
            "Columns are split by",
            {"": "Find out", ",": "Comma", ";": "Semicolon", "tab": "Tab", "space": "Space", "|": "Bar"},
        ),
        Control("encoding", "text", "Character set", "Such as cp1252.", empty="Find out"),
        _select(
            "simultaneous",
            "Judge the results",
            {"": "Each on its own", "within": "Together, as one trial", "between": "Together, as separate studies"},
            "Choose one trial for the dose groups of a test. The limits then widen, so that they hold for all at once.",
        ),
    ]
    return {control.name: control for control in controls}


def for_current(columns: Sequence[str], sheets: Sequence[str], *, together: bool) -> dict[str, Control]:
    """What is left open is as in the history. A saved baseline may judge its results `together`."""
    controls, same = for_table(columns, sheets), "As in the history"
    for name in ("sheet", "count", "cluster", "by"):
        controls[name] = replace(controls[name], empty=same)
    controls["cluster"] = replace(
        controls["cluster"],
        label="Name of each result",
        about="Such as the study or dose. Rows with the same name are added up.",
        choices=(*_named(columns), *[("row", "Each row on its own")] * ("row" not in columns)),
    )
    controls["where"] = replace(controls["where"], about="The other rows are not checked.")
    for name in ("exposure", "time", "period", "count_as", "group", *["simultaneous"] * together):
        controls[name] = replace(controls[name], choices=(("", same), *controls[name].choices[1:]))
    return controls


def for_method(proportion: bool = False) -> dict[str, Control]:
    models = pi.list_models()
    fitting = models["model"][models["kind"] == ("proportion" if proportion else "count")]
    usual = "quasi-binomial" if proportion else "quasi-poisson"
    methods = {
        "": "Calibrated by resampling", "predictive": "Predictive", "simple": "Simple, not calibrated",
        "c-chart": "c-chart", "u-chart": "u-chart", "laney-u-chart": "Laney’s u-chart", "mean-sd": "Mean ± 2 SD",
    }  # fmt: skip
    controls = [
        _select(
            "level",
            "The limits should hold",
            {
                "0.9": "90 % of ordinary results",
                "": "95 % of ordinary results",
                "0.99": "99 % of ordinary results",
                "0.9973": "99.73 %, like three sigma",
                "0.95 0.99": "95 %, and 99 % as well",
            },
        ),
        _select(
            "side", "Watch for results that are", {"": "Too high or too low", "upper": "Too high", "lower": "Too low"}
        ),
        Control(
            "new_offset",
            "text",
            "Give limits for a total of" if proportion else "Give limits for an amount of",
            empty="As in the history",
        ),
        _select(
            "per",
            "Show as",
            {"": "Counts", **{str(n): _per(n, proportion) for n in (1, 100, 1000, 10_000, 100_000)}},
        ),
        _select("rules", "Rules for runs", {"": "Anhøj’s", "nelson": "Nelson’s", "nhs": "The NHS’s"}),
        _select("method", "Method", methods),
        _select("model", "Model", {"": usual, **{name: name for name in fitting if name != usual}}),
        Control("nboot", "text", "Resamples", empty="10000"),
        Control("seed", "text", "Seed", "The same seed gives the same limits."),
    ]
    return {control.name: control for control in controls}


def _per(units: int, proportion: bool) -> str:
    return ({1: "Shares", 100: "Per cent"} if proportion else {1: "Means, such as per plate"}).get(
        units, f"Rates per {units:,}"
    )


def settling(error: Exception | None) -> str:
    """The name of the control that settles a refusal, if it names one."""
    option = getattr(error, "option", None) or ""
    return _ALIASES.get(option, option)
