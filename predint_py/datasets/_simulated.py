"""Simulated examples. No row describes a real patient."""

import numpy as np
import pandas as pd

_PHI = 1.81  # The dispersion: a count's variance over its mean.
_CENTRES = {"A": (71, 0.077), "B": (261, 0.3), "C": (12, 0.35)}  # patients, and relapses per year


def simulated_registry() -> pd.DataFrame:
    """A SIMULATED registry of relapses, shaped like that in section 6.2 of Menssen et al. (2025).

    The columns are `centre`, `patient`, `relapses` and `years` (0.25 to 3.76). Centre A has 71 patients and the
    paper's reference rate of 0.077 a year; B has 261 patients and a rate of 0.3; C has 12 and 0.35. Counts are
    quasi-Poisson with a dispersion of 1.81.
    """
    rng = np.random.RandomState(2025)  # NumPy has frozen this stream, so the table never changes
    parts = []
    for centre, (patients, rate) in _CENTRES.items():
        years = rng.uniform(0.25, 3.76, patients).round(2)
        # Derived here: a Poisson count whose mean is gamma with shape a and scale s has the mean a * s and the
        # variance a * s * (1 + s). So s = phi - 1 and a = mean / s give the variance phi * mean.
        scale = _PHI - 1
        relapses = rng.poisson(rng.gamma(rate * years / scale, scale))
        names = [f"sim-{centre}{number:03}" for number in range(1, patients + 1)]
        parts.append(pd.DataFrame({"centre": centre, "patient": names, "relapses": relapses, "years": years}))
    return pd.concat(parts, ignore_index=True)
