"""The limits that laboratories and other tools draw for measurements, to compare with."""

import math

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.methods.normal.base import Normal

_MEAN_RANGE = 1.128  # The expected range of two standard normal values, as the usual tables give it.


class MeanAndSd(Normal):
    """The mean plus or minus k standard deviations: of all subjects for one subject, and otherwise of the means."""

    def estimate(self) -> dict[str, float]:
        self.check_variation(self.means)
        original = self.options.endpoint.from_scale
        estimates = {"mean": float(original(self.means.mean())), "sd": self._sd_of_means()}
        if self.knows_subjects:
            mean = float(np.average(self.means, weights=self.offsets))
            squares = self.within.squares + self.offsets @ (self.means - mean) ** 2
            sd = math.sqrt(squares / (self.within.df + len(self.means) - 1))
            estimates |= {"subject_mean": float(original(mean)), "subject_sd": sd}
        return estimates

    def predict(self, sizes: Floats) -> tuple[Floats, Floats]:
        estimates, single = self.estimates, (sizes == 1) & self.knows_subjects
        mean, sd = (np.where(single, estimates.get(f"subject_{name}", 0), estimates[name]) for name in ("mean", "sd"))
        return self.options.endpoint.to_scale(mean), sd

    def reach(self, sizes: Floats, simultaneous: str | None, sign: float) -> tuple[Floats, Floats]:
        centre, sd = self.predict(sizes)
        return centre[:, None] + sign * np.outer(sd, self.options.k), np.zeros((len(sizes), len(self.options.k)))

    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        centre, sd = self.predict(sizes)
        return scipy.special.ndtr((values - centre) / sd), scipy.special.ndtr((centre - values) / sd)

    def normal_scores(self, values: Floats, sizes: Floats) -> Floats:
        centre, sd = self.predict(sizes)
        return np.asarray((self.options.endpoint.to_scale(values) - centre) / sd)

    def _sd_of_means(self) -> float:
        return float(self.means.std(ddof=1))


class Individuals(MeanAndSd):
    """The XmR chart of the studies' means, whose standard deviation comes from the steps between neighbours."""

    @property
    def knows_subjects(self) -> bool:
        return False

    def _sd_of_means(self) -> float:
        return float(np.abs(np.diff(self.means)).mean() / _MEAN_RANGE)
