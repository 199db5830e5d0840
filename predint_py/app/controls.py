"""The controls of the page. Each is made from the declaration of the option that it sets, and has its name."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import predint_py as pi
from predint_py._options import Declaration
from predint_py.app import labels
from predint_py.app.choices import COLUMN, ONE_NUMBER, Values
from predint_py.app.labels import Label
from predint_py.endpoints import ENDPOINTS, Endpoint
from predint_py.history import recipe
from predint_py.limits.options import limit_options
from predint_py.study.options import study_options
from predint_py.study.reading import FOR_HISTORY_ONLY

#: The options that the page sets in another way, or leaves at their defaults.
_WITHOUT_CONTROL = {"exclude", "reason", "all_sheets", "assess", "workers"}
_CONDITIONS = {"where", "baseline", "control", "positive"}
_AS_IN_HISTORY = ("sheet", "count", "value", "offset", "size", "sd", "se", "subject", "cluster", "time", "by", "group")


@dataclass(frozen=True)
class Control:
    """One field of the page, with its label and what it offers."""

    name: str
    kind: str  # One of select, several, text and conditions.
    label: str
    about: str = ""
    empty: str = ""  # What holds while nothing is chosen.
    choices: Mapping[str, str] = field(default_factory=dict)
    flag_type: Any = None  # The declared type of its option. It is None for a control that sets no option itself.


Controls: TypeAlias = dict[str, Control]


def for_history(endpoint: Endpoint, columns: Sequence[str] = (), sheets: Sequence[str] = ()) -> Controls:
    """Return the controls that say how to read a history."""
    about = "Such as 24 colonies, 7 out of 50 animals, or a weight."
    kind = Control("endpoint", "select", "The table holds", about, choices=labels.ENDPOINTS)
    return {"endpoint": kind} | _for_table(recipe.options(), endpoint, columns, sheets, {})


def for_current(
    endpoint: Endpoint, values: Values, columns: Sequence[str] = (), sheets: Sequence[str] = (), together: bool = False
) -> Controls:
    """Return the controls for current results. With a dose among their `values`, those of a study take over.

    `together` says whether the limits are already simultaneous.
    """
    options = recipe.options(recipe.READING, recipe.ROWS)
    if values.get("dose"):
        options = [*(option for option in options if option.name not in FOR_HISTORY_ONLY), *study_options()]
    else:
        options += [option for option in study_options() if option.name in ("dose", "simultaneous")]
    controls = _for_table(options, endpoint, columns, sheets, labels.LABELS_OF_CURRENT)
    for name in controls.keys() & {*_AS_IN_HISTORY, "period", "count_as", *["simultaneous"] * together}:
        controls[name] = replace(controls[name], empty="As in the history")
    if "cluster" in controls:
        controls["cluster"] = replace(controls["cluster"], choices={"row": "Each row on its own"} | _by_name(columns))
    return controls


def for_limits(endpoint: Endpoint) -> Controls:
    """Return the controls that say how the limits are computed and shown."""
    unused = {other.new_offset_option for other in ENDPOINTS.values()} - {endpoint.new_offset_option} | {"simultaneous"}
    if endpoint.default_model is None:
        unused |= {"model", "per", "centre", "spread"}
    controls = _from_declarations([option for option in limit_options() if option.name not in unused], endpoint)
    methods = {name: labels.METHODS.get(name, name) for name in endpoint.methods}
    controls["method"] = replace(controls["method"], kind="select", choices=methods)
    if endpoint.default_model is not None:
        models = pi.list_models()
        others = _by_name(models["model"][models["kind"] == endpoint.name])
        controls["model"] = replace(controls["model"], kind="select", empty="Choose it for me", choices=others)
    return controls


def for_display() -> Controls:
    """Return the controls that leave the limits and the verdicts as they are."""
    sides = {"lower": "Lower", "higher": "Higher"}
    listed = [
        Control("better", "select", "The better side", "", "Neither", sides, str),
        Control("target", "text", "Target", "A rate or a mean, in the units of the board.", "None", flag_type=float),
        Control("title", "text", "Title of the report and the chart", empty="The usual one", flag_type=str),
    ]
    return {control.name: control for control in listed}


def _for_table(
    options: list[Declaration],
    endpoint: Endpoint,
    columns: Sequence[str],
    sheets: Sequence[str],
    own_labels: Mapping[str, Label],
) -> Controls:
    unused = {"offset", "size"} - {endpoint.offset_option}
    for value_option, companions in recipe.ONLY_WITH.items():
        unused |= set() if value_option == endpoint.value_option else {value_option, *companions}
    used = [option for option in options if option.name not in unused]
    controls = _from_declarations(used, endpoint, columns, own_labels)
    amounts = {COLUMN + name: name for name in columns} | {ONE_NUMBER: "The same number in every row"}
    return controls | {
        "sheet": replace(controls["sheet"], kind="several", choices=_by_name(sheets)),
        endpoint.offset_option: replace(controls[endpoint.offset_option], choices=amounts),
        ONE_NUMBER: Control(ONE_NUMBER, "text", "That number"),
    }


def _from_declarations(
    options: Iterable[Declaration],
    endpoint: Endpoint,
    columns: Sequence[str] = (),
    own_labels: Mapping[str, Label] | None = None,
) -> Controls:
    known = labels.LABELS | labels.LABELS_OF_ENDPOINT.get(endpoint.name, {}) | dict(own_labels or {})
    controls = {}
    for option in options:
        label = known.get(option.name) or Label(option.name.replace("_", " ").capitalize(), option.about)
        empty, choices = label.empty, label.choices
        if option.name in _CONDITIONS:
            kind, choices = "conditions", _by_name(columns)
        elif option.metavar == "COL":
            kind, choices = "several" if option.flag_type == list[str] else "select", _by_name(columns)
            empty = empty or "None"
        elif option.flag_type is bool and not choices:
            kind, choices = "select", {"True": "Yes", "False": "No"}
        else:
            kind = "select" if choices else "text"
        controls[option.name] = Control(option.name, kind, label.title, label.about, empty, choices, option.flag_type)
    return {name: control for name, control in controls.items() if name not in _WITHOUT_CONTROL}


def _by_name(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}
