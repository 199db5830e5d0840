import numpy as np
import pandas as pd
import pytest
from scipy import stats


@pytest.fixture
def stable():
    """40 monthly studies of 3 plates: the quantiles of a count with mean 75 and dispersion 3, low and high in turn."""
    counts = stats.nbinom(37.5, 1 / 3).ppf((np.arange(40) * 17 % 40 + 0.5) / 40)
    return pd.DataFrame(
        {
            "study": [f"S{number:02}" for number in range(1, 41)],
            "date": pd.date_range("2021-01-01", periods=40, freq="MS"),
            "colonies": counts.astype(int),
            "plates": 3,
        }
    )


@pytest.fixture
def mistyped(stable):
    return stable.assign(colonies=stable["colonies"].mask(stable["study"] == "S12", 750))


@pytest.fixture
def doubled(stable):
    return stable.assign(colonies=stable["colonies"] * np.repeat([1, 2], 20))
