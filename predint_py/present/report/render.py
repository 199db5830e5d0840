"""The report on a set of limits."""

from predint_py._files import PathLike, write_atomically
from predint_py._typing import Progress
from predint_py.present.charts.svg import svg
from predint_py.present.report.html import fill, image_source
from predint_py.present.report.view import Report

#: The width of a chart and the height of its plot, in points.
_SIZES = {"small": (390, 105), "large": (680, 150), "tall": (680, 270)}


def render_report(report: Report, path: PathLike | None, progress: Progress | None) -> str:
    """Return the report as one HTML page, and write it if there is a path."""
    charts = []
    for done, (drawing, size) in enumerate(report.pictures, 1):
        charts.append((drawing.title, image_source(svg(drawing, *_SIZES[size])), size))
        if progress:
            progress(done, len(report.pictures))
    overview = report.overview and image_source(svg(report.overview, *_SIZES["tall"]))
    page = fill(
        "limits.html", title=report.title, subtitle=report.subtitle, report=report,
        charts=charts, overview=overview, method=report.method,
    )  # fmt: skip
    if path is not None:
        write_atomically(path, page)
    return page
