"""Our figures do not depend on the user's matplotlib settings, and leave them as they were."""

import io
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot, style
from matplotlib.text import Text

import predint_py as pi

USERS = [
    "dark_background",
    {
        "text.usetex": True, "text.parse_math": False, "font.size": 20, "font.sans-serif": ["DejaVu Serif"],
        "axes.grid": True, "xtick.minor.visible": True, "figure.dpi": 40, "savefig.dpi": 30, "savefig.bbox": "tight",
        "savefig.transparent": True, "pdf.fonttype": 42, "svg.fonttype": "path",
    },
]  # fmt: skip
STUDY = Path(__file__).parents[1] / "samples" / "simulation-v1.json"


@pytest.fixture(scope="module")
def limits():
    rows = pi.datasets.tarone().head(12).assign(date=pd.date_range("2020-01-01", periods=12, freq="MS"))
    return pi.control_limits(rows, "revertants", "plates", time="date", method="simple")


@pytest.fixture(scope="module")
def charts(limits):
    interval = pi.quasi_pois_pi(pi.datasets.tarone()[["revertants", "plates"]], None, 3, "upper", nboot=100, rng=1)
    return {
        "control": limits.chart,
        "overview": lambda: limits.chart(kind="overview"),
        "interval": interval.plot,
        "trace": interval.traceplot,
        "coverage": pi.load_simulation(STUDY).chart,
    }


@contextmanager
def users_style():
    with style.context(USERS), mpl.rc_context({"timezone": "America/Chicago"}):
        yield


def settings():
    return dict(dict.items(mpl.rcParams))


def shown_and_saved(figure):
    figure.canvas.draw()
    shown, saved = bytes(figure.canvas.buffer_rgba()), io.BytesIO()
    figure.savefig(saved, format="raw")
    return shown, saved.getvalue()


def embedded(limits):
    return re.findall(r'base64,([^"]+)', limits.report())


@pytest.mark.parametrize("name", ["control", "overview", "interval", "trace", "coverage"])
def test_a_figure_is_the_same_when_made_drawn_and_saved_under_other_settings(charts, name):
    plain = shown_and_saved(charts[name]())
    with users_style():
        before = settings()
        assert (shown_and_saved(charts[name]()) == plain, settings() == before) == (True, True)


@pytest.mark.parametrize("suffix", ["svg", "pdf"])
def test_files_are_the_same(limits, suffix, tmp_path):
    limits.chart(tmp_path / f"plain.{suffix}")
    with users_style():
        figure = limits.chart(tmp_path / f"styled.{suffix}")
    assert (tmp_path / f"styled.{suffix}").read_bytes() == (tmp_path / f"plain.{suffix}").read_bytes()
    assert type(pickle.loads(pickle.dumps(figure))) is type(figure)


def test_reports_from_threads_are_the_same_and_leave_the_settings(limits):
    plain = embedded(limits)
    with users_style(), ThreadPoolExecutor(4) as pool:
        before = settings()
        assert [charts == plain != [] for charts in pool.map(embedded, [limits] * 4)] == [True] * 4
        assert settings() == before


def test_an_error_leaves_the_settings(limits):
    with users_style():
        before = settings()
        with pytest.raises(pi.InputError, match="must end in"):
            limits.chart("chart.gif")
        assert settings() == before


def test_on_a_users_dark_axes_limits_and_labels_can_be_seen(limits):
    with users_style():
        figure, ax = pyplot.subplots()
        limits.chart(ax=ax)
        figure.canvas.draw()
        assert not any(text.get_usetex() for text in ax.findobj(Text))
        colours = {mpl.colors.to_hex(label.get_color()) for label in ax.get_xticklabels() + ax.get_yticklabels()}
    assert (ax.get_facecolor(), figure.get_facecolor(), colours) == ((1, 1, 1, 1), (0, 0, 0, 1), {"#ffffff"})
    assert np.mean(np.asarray(figure.canvas.buffer_rgba())[..., :3] == 255) > 0.4


def test_a_long_title_is_wrapped_and_stays_inside_its_chart():
    title = "Bacterial reverse mutation test of XY-7 in five strains, with and without metabolic activation, " * 2
    limits = pi.control_limits(pi.datasets.tarone(), "revertants", "plates", method="predictive", assess=False)
    plates = {"dose": [0] * 3 + [50] * 3, "revertants": [7, 9, 8, 12, 9, 14], "plates": [1] * 6}
    for figure in (limits.chart(title=title), pi.evaluate_study(plates, "dose", history=limits).chart(title=title)):
        figure.draw_without_rendering()
        (heading,) = figure.texts
        assert heading.get_text().split() == title.split()
        assert all(figure.bbox.contains(*corner) for corner in heading.get_window_extent().corners())
