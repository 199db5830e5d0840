"""The report on a study, to be signed and filed."""

from dataclasses import dataclass

from predint_py._files import PathLike, write_atomically
from predint_py.messages import Wording
from predint_py.present import DisplayTable
from predint_py.present.charts import figures
from predint_py.present.charts.dose_response import panel_figure
from predint_py.present.charts.dose_views import DosePanel
from predint_py.present.report.html import fill, image_source


@dataclass(frozen=True)
class StratumSection:
    """The results of one stratum."""

    title: str
    call: str
    reason: str
    table: DisplayTable
    panel: DosePanel


@dataclass(frozen=True)
class StudyReport:
    """What the report is written from: frozen, plain data. Any text may be a message."""

    title: str
    particulars: dict[str, str]  # Such as the study's and the test item's names.
    conclusion: str
    tone: str  # "found", "qualified" or nothing.
    reservations: tuple[str, ...]
    calls: DisplayTable
    validity: DisplayTable
    strata: tuple[StratumSection, ...]
    legend: str
    worth: tuple[str, ...]
    error_rates: DisplayTable
    methods: dict[str, str]
    warnings: tuple[str, ...]
    left_out: dict[str, DisplayTable]  # For the study and for each history.
    sources: dict[str, str]
    commands: tuple[str, ...]  # There are none where an option has no flag.
    about_commands: tuple[str, ...]


def render_study(report: StudyReport, path: PathLike | None, wording: Wording) -> str:
    """Return the report as one HTML page that needs no other file, and write it if there is a path."""
    charts = [image_source(figures.to_bytes(panel_figure(stratum.panel), "svg")) for stratum in report.strata]
    html = fill("study.html", wording, title=report.title, report=report, charts=charts)
    if path is not None:
        write_atomically(path, html)
    return html
