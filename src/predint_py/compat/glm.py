"""The quasi-likelihood fit to a history, stopped where R's `glm` stops.

Its dispersion differs from Pearson's by up to 2e-4. That is nothing statistically, but the fit feeds the samplers,
where one changed rejection shifts every later draw.
"""

import numpy as np

from predint_py._typing import Floats

_EPSILON, _MAX_STEPS = 1e-8, 25


def irls(counts: Floats, offsets: Floats, *, proportion: bool) -> tuple[float, float]:
    """The rate (or probability) and the dispersion, by iteratively reweighted least squares on the canonical link."""
    mean = offsets * (counts + 0.5) / (offsets + 1) if proportion else counts + 0.1
    deviance = _deviance(counts, offsets, mean, proportion)
    weight = _variance(mean, offsets, proportion)
    for _ in range(_MAX_STEPS):
        weight = _variance(mean, offsets, proportion)
        link = np.log(mean / (offsets - mean) if proportion else mean / offsets)
        scaled = np.exp(np.average(link + (counts - mean) / weight, weights=weight))
        rate = scaled / (1 + scaled) if proportion else scaled
        mean = rate * offsets
        previous, deviance = deviance, _deviance(counts, offsets, mean, proportion)
        if abs(deviance - previous) < _EPSILON * (abs(deviance) + 0.1):
            break
    residuals = (counts - mean) / _variance(mean, offsets, proportion)
    return float(rate), float(weight @ residuals**2 / (len(counts) - 1))


def _variance(mean: Floats, offsets: Floats, proportion: bool) -> Floats:
    return mean * (1 - mean / offsets) if proportion else mean


def _deviance(counts: Floats, offsets: Floats, mean: Floats, proportion: bool) -> float:
    def part(observed: Floats, expected: Floats) -> Floats:
        return np.asarray(observed * np.log(np.where(observed > 0, observed, expected) / expected))

    rest = part(offsets - counts, offsets - mean) if proportion else mean - counts
    return float(2 * (part(counts, mean) + rest).sum())
