"""Tables that lack the periods without an event. Their rate is too high, so that a real rise can pass."""

import numpy as np

from predint_py._arguments import is_number
from predint_py._typing import Floats
from predint_py.errors import refusal
from predint_py.messages import Counted, Message
from predint_py.tables.recipe import Recipe, exposure
from predint_py.tables.shaping.clusters import Clusters

#: A log of events has a count of 1 in at least this share of its rows, and never one of 0.
_SHARE_OF_ONES = 0.75
#: Where so many periods should be without an event, a table that has none has probably left them out.
_EXPECTED_ZEROS = 2.0


def refuse_list_of_events(recipe: Recipe, counts: Floats) -> None:
    """Refuse to sum by period a table that has a row for each event, and no exposure of its own."""
    no_exposure = exposure(recipe) is None or is_number(exposure(recipe))
    if recipe.period and no_exposure and len(counts) > 2 and counts.all() and (counts == 1).mean() >= _SHARE_OF_ONES:
        text = (
            "No count is 0 and nearly all are 1, so the table lists events, and each would be one unit of "
            "{term.offset}. Give a row for each period, also those without an event, with its count and its "
            "{term.offset}."
        )
        raise refusal("list-of-events", text, "period")


def absent_months(clusters: Clusters, recipe: Recipe) -> list[Message]:
    """Return a warning if a monthly table of small counts has gaps, and not one month without an event."""
    counts, time = clusters.value, clusters.time
    if recipe.count is None or recipe.cluster or time.dtype.kind != "M" or not (counts > 0).all():
        return []
    months = time.astype("datetime64[M]")
    steps = np.diff(months.astype(int))[np.diff(clusters.stratum) == 0]
    if (months != time).any() or not len(steps) or np.median(steps) > 2 or steps.min() != 1 or steps.max() == 1:
        return []
    means = np.bincount(clusters.stratum, counts) / np.maximum(np.bincount(clusters.stratum), 1)
    if np.exp(-means[clusters.stratum]).sum() < _EXPECTED_ZEROS:
        return []
    text = (
        "The table lacks {months} and has no month without an event. If those months had no event, add them with a "
        "count of 0, or the limits will be too high."
    )
    return [Message("absent-months", text, months=Counted(int((steps - 1).sum()), "month"))]
