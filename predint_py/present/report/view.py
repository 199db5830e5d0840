"""What the report on a set of limits is written from: frozen, plain data."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from predint_py.present import DisplayTable
from predint_py.present.charts.drawing import Drawing


class Account(NamedTuple):
    """What was read, in one line, and the rows that were left out."""

    line: str
    left_out: DisplayTable


class Section(NamedTuple):
    """A table under a heading, with what a reader needs to know about it. An empty table is not shown."""

    heading: str
    table: DisplayTable
    note: str = ""


class Picture(NamedTuple):
    """A chart. Those of strata where nothing stands out are small, two in a row, and a funnel is tall."""

    drawing: Drawing
    size: Literal["small", "large", "tall"]


@dataclass(frozen=True)
class Method:
    """What the report's section on the method describes."""

    explanations: tuple[str, ...]  # How the limits were made, as the methods themselves say.
    endpoint: str
    log: bool
    simultaneous: str | None
    rules: str
    tested: bool  # whether any history was tested for outliers and changes
    current: bool  # whether there are current results


@dataclass(frozen=True)
class Report:
    """The parts of a report, in the order in which they stand."""

    title: str
    subtitle: str
    conclusion: tuple[str, ...]
    tone: str  # as for the rows of a `DisplayTable`
    before_charts: tuple[Section, ...]
    pictures: tuple[Picture, ...]
    panels_in_all: int
    after_charts: tuple[Section, ...]
    findings: tuple[str, ...]
    remarks: tuple[str, ...]  # warnings, and all else that qualifies the conclusion
    appendix: tuple[Section, ...]
    overview: Drawing | None
    accounts: dict[str, Account]
    method: Method
    facts: dict[str, Any]
    call: str
    command: str  # empty where no command line says the same
