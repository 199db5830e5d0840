"""Each history against its fitted model, as the plain data of rootograms."""

from predint_py.errors import FitError, refusal
from predint_py.messages import Message, message_of
from predint_py.present.charts.drawing import Axis, Chart, Drawing
from predint_py.present.charts.rootogram import HOW_TO_READ, rootogram_drawing
from predint_py.present.charts.views import Bins
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import Stratum
from predint_py.results.views.control_charts import panels_to_draw
from predint_py.results.views.words import Words
from predint_py.stats.frequencies import BAND_LEVEL, frequencies


def rootogram_chart(fitted: Fitted, part: int | None, title: str | None) -> Chart:
    """Return a chart with a panel for each stratum and phase, or with that dozen of the panels which `part` names.

    A stratum that has no rootogram gets an empty panel that says so. If none has one, the first reason is raised.
    """
    _refuse_without_model(fitted)
    if title is None:
        title = f"The history of {Words(fitted.history.recipe).value} against the {fitted.model} model"
    chosen, title = panels_to_draw(len(fitted.strata), part, title)
    drawings, problems = [], []
    for stratum in fitted.strata[chosen]:
        try:
            drawings.append(rootogram_of(fitted, stratum))
        except FitError as error:
            problems.append(message_of(error))
            blank = Axis("", 0, 1, ticks=())
            name = fitted.name(stratum.key, stratum.phase)
            drawings.append(Drawing(f"{name} (no rootogram)", blank, blank))
    if len(problems) == len(drawings):
        raise FitError(Message("no-rootogram", "There is no rootogram. {problem}", problem=problems[0]))
    return Chart(title, HOW_TO_READ, tuple(drawings))


def rootogram_of(fitted: Fitted, stratum: Stratum) -> Drawing:
    """Return the rootogram of one history. Raise `FitError` if it has no fit, or if the model cannot draw from that."""
    forecast = stratum.load_forecast()
    assert forecast.model is not None
    counts, offsets, _ = forecast.history
    tallied = frequencies(forecast.model, forecast.estimates, counts, offsets)
    bins = Bins(
        title=fitted.name(stratum.key, stratum.phase),
        count_title=Words(fitted.history.recipe).shown,
        level=BAND_LEVEL,
        last_is_open=bool(tallied.highest[-1] < fitted.options.endpoint.ceiling(offsets.max())),
        **tallied._asdict(),
    )
    return rootogram_drawing(bins)


def _refuse_without_model(fitted: Fitted) -> None:
    """Refuse limits that rest on no model of counts: those of measurements, and those of a heuristic."""
    if fitted.model:
        return
    if fitted.options.endpoint.default_model is None:
        text = "A rootogram is for counts and proportions, and these are measurements. Choose another {option.kind}."
        raise refusal("rootogram-of-measurements", text, "kind")
    text = (
        "A rootogram sets the history against its model, and the method {method!r} fits none. Leave out "
        "{option.method}, or choose another {option.kind}."
    )
    raise refusal("rootogram-without-model", text, "kind", method=fitted.options.method)
