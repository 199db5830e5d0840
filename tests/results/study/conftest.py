import numpy as np
import pandas as pd
import pytest

import predint_py as pi

FLAT = {0: [20, 24, 22], 50: [23, 19, 22], 150: [21, 25, 20], 500: [22, 24, 19]}


def make_plates(groups=None, positive=(200, 220, 190), **columns):
    """A row for each plate. `groups` changes some doses of a flat study, and None removes one."""
    rows = [
        ("X-1" if dose else "DMSO", dose, count)
        for dose, counts in (FLAT | (groups or {})).items()
        for count in counts or ()
    ]
    rows += [("Positive control", np.nan, count) for count in positive]
    return pd.DataFrame(rows, columns=["treatment", "dose", "revertants"]).assign(**columns)


@pytest.fixture(scope="session")
def plates():
    return make_plates


@pytest.fixture(scope="session")
def controls():
    """Thirty studies of three plates in each of two strains, with a mean of 22 that varies by 10 %."""
    rng = np.random.default_rng(1)
    counts = rng.poisson(np.repeat(rng.gamma(100, 0.22, 60), 3))
    studies = np.tile(np.repeat([f"S{number}" for number in range(30)], 3), 2)
    return pd.DataFrame({"study": studies, "strain": np.repeat(["TA98", "TA1535"], 90), "revertants": counts})


@pytest.fixture(scope="session")
def history(controls):
    return pi.control_limits(controls[:90].drop(columns="strain"), "revertants", cluster="study", rng=1, assess=False)


@pytest.fixture(scope="session")
def by_strain(controls):
    return pi.control_limits(controls, "revertants", cluster="study", by="strain", rng=1, assess=False)
