"""The controls of the page, in plain words. Each is named after the option that it sets."""

import re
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
_OPTION = re.compile(r"(?<![\w'])(missing|totals|decimal|count_as|method|model|period)='([^']*)'")
_FOR_PROGRAMMERS = {
    r" \(line \d+ of typed-results\.txt\)(.*?)(?:, or (?:leave the row out|exclude the row).*)?$": r"\1",
    r"Every row needs one for time; fill it in": "Fill it in, exclude the row, or do without a date here",
    r"\bdayfirst=True or False(?: in read_table)?(?: \(--dayfirst or --monthfirst\))?": "“01/02/2024 means”",
    r"To get them, use exclude=.*": "If you know of a cause, exclude it under the chart in step 3.",
    r"(?<=To get them, use )where=(?:\[.*, )?'([^']+)>=([^']+)'\]?": r"only the rows where \1 is from \2, in step 2",
    r"^Say which column holds the counts with count\..*": "Choose the column that holds the counts.",
    r"^There is no column ('.*?') for \w+\. The columns are: .*": r"There is no column \1. Choose another.",
}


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
    exposures = {"": "None: all are alike", **{COLUMN + name: name for name in columns}}
    controls = [
        Control("sheet", "several", "Sheets", "Several are put under each other.", _named(sheets), "Choose"),
        Control(
            "count", "several", "What was counted", "Several columns, such as plates, are added up.", named, "Choose"
        ),
        _select(
            "exposure",
            "Amount or total",
            exposures | {ONE_NUMBER: "The same number in every row"},
            "What it was counted in, such as plates, patient-days or animals.",
        ),
        Control("number", "text", "That number"),
        _select(
            "kind",
            "Which of the two",
            {"": "An amount: plates, days", "size": "A total: animals, patients"},
            "With a total, the count is how many of them were affected.",
        ),
        Control(
            "cluster", "several", "What names a study", "Rows of one name are added up.", named, "None: a study per row"
        ),
        _select("time", "Date or order", one, "With it we can look for a step or drift."),
        Control(
            "by", "several", "Separate limits for each", "Such as strain or ward.", named, "None: one set of limits"
        ),
        Control("where", "conditions", "Use only the rows where", "", named),
        Control(
            "baseline", "conditions", "The history is only the rows where", "The others are current results.", named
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
            {"": "Each on its own", "within": "Together, as one trial", "between": "Together, as several studies"},
            "Together, the level holds for all of them at once.",
        ),
    ]
    return {control.name: control for control in controls}


def for_current(columns: Sequence[str], sheets: Sequence[str]) -> dict[str, Control]:
    """What is left open is as in the history."""
    controls, same = for_table(columns, sheets), "As in the history"
    for name in ("sheet", "count", "cluster", "by"):
        controls[name] = replace(controls[name], empty=same)
    for name in ("exposure", "time", "period", "count_as", "group"):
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
            "Show in the chart",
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
    return ({1: "Shares", 100: "Per cent"} if proportion else {1: "Rates per unit"}).get(units, f"Rates per {units:,}")


def settling(error: Exception | None) -> str:
    """The name of the control that settles a refusal, if it names one."""
    option = getattr(error, "option", None) or ""
    return _ALIASES.get(option, option)


def in_our_words(message: object) -> str:
    """A message, with the arguments that it names spelled as our controls."""

    def control(found: re.Match[str]) -> str:
        named = (for_method() if found[1] in ("method", "model") else for_table())[found[1]]
        return f"“{named.label}: {dict(named.choices).get(found[2], found[2])}”"

    text = str(message)
    for pattern, words in _FOR_PROGRAMMERS.items():
        text = re.sub(pattern, words, text)
    return _OPTION.sub(control, text)
