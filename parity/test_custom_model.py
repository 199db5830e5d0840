"""`count_pi` with a negative binomial of the user's own, against plain R code that needs no predint."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import predint_py as pi

NBOOT, ALPHA, TOLERANCE = 200, 0.1, 0.004
TARONE = pi.datasets.tarone()
UNEQUAL = TARONE.assign(plates=np.resize([2.0, 3, 4.5], len(TARONE)))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("history", "new"), [(TARONE, [3]), (UNEQUAL, [2, 2])], ids=["tarone", "unequal"])
def test_the_same_draws_and_limits(base_r, history, new, seed):
    in_r = base_r.r(Path(__file__).with_name("custom_model.R").read_text())
    vectors = [base_r.FloatVector(values) for values in (history["revertants"], history["plates"], new)]
    theirs = {name: list(values) for name, values in in_r(*vectors, NBOOT, ALPHA, TOLERANCE, seed).items()}

    model = pi.model_from_distribution("nb", lambda mean, k: stats.nbinom(1 / k, 1 / (1 + k * mean)), {"k": (0, None)})
    stream = pi.RStream(seed)
    ours = pi.count_pi(history, model, None, new, "both", "between", ALPHA, NBOOT, tolerance=TOLERANCE, rng=stream)
    assert stream.runif(1).tolist() == theirs["next_uniform"]
    boot = pi.boot_predint(ours, NBOOT, "between", rng=pi.RStream(seed))
    assert [count for table in boot.bs_futdat for count in table["y"]] == theirs["futures"]
    assert [count for table in boot.bs_histdat for count in table["y"]] == theirs["resamples"]

    # The tolerances are those of `neg_bin_pi` in docs/validation.md.
    assert ours.q == pytest.approx(theirs["q"], rel=1e-9)
    assert [ours.k] == pytest.approx(theirs["k"], rel=1e-4)
    assert [ours.lambda_, *ours.pred_se] == pytest.approx(theirs["lambda"] + theirs["pred_se"], rel=1e-5)
    for side in ("lower", "upper"):
        assert ours.prediction[side].tolist() == pytest.approx(theirs[side], rel=1e-5)
