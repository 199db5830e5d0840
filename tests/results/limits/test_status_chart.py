import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.results.limits.result import status_chart_of


def test_a_boards_charts_come_in_its_order_with_state_and_target():
    table = pd.DataFrame([(f"W{ward}", month) for ward in range(14) for month in range(26)], columns=["ward", "month"])
    table["falls"] = np.random.default_rng(1).poisson(
        np.where((table["ward"] == "W7") & (table["month"] >= 20), 40, 10)
    )
    limits = pi.control_limits(table, "falls", 500, by="ward", time="month", baseline=20, per=1000, method="simple")
    goal = {"target": 25, "better": "lower"}
    first, second = (status_chart_of(limits, part=part, **goal) for part in (1, 2))
    titles = [drawing.title for drawing in (*first.drawings, *second.drawings)]
    assert (len(first.drawings), len(titles), first.title[-13:]) == (12, 14, "(part 1 of 2)")
    assert all(ward in title for ward, title in zip(limits.status(**goal)["ward"], titles, strict=True))
    assert "W7: worse since" in titles[0]
    (line,) = (layer for layer in first.drawings[0].layers if layer.label.startswith("Target"))
    assert line.y == pytest.approx(25)
