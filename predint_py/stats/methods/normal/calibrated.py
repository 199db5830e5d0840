"""Bootstrap-calibrated limits for measurements (Menssen and Schaarschmidt 2022), from REML fits."""

from functools import cached_property
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.stats.calibration.coefficient import coefficient
from predint_py.stats.methods.normal.base import Normal
from predint_py.stats.methods.normal.studies import Components

_CHUNK = 2**13  # The number of sizes, over all resamples, that are fitted at a time.


class NormalCalibrated(Normal):
    """The expected value, plus or minus as many standard errors as the resampled histories need."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_refits"}

    def reach(self, sizes: Floats, simultaneous: str | None, sign: float) -> tuple[Floats, Floats]:
        trials = [np.sort(sizes)] if simultaneous else sizes[:, None]
        worst = ((sign * self._errors(trial, simultaneous)).max(axis=1) for trial in trials)
        found = np.array([[coefficient(errors, level)[:2] for level in self.options.coverages] for errors in worst])
        centre, se = (column[:, None] for column in self.predict(sizes))
        return centre + sign * se * found[..., 0], se * found[..., 1]

    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        """Return the share of resamples whose studentised error is as far out. The value itself is one more."""
        centre, se = self.predict(sizes)
        scores, tails = (values - centre) / se, np.empty((2, len(values)))
        for trial in [np.sort(sizes)] if simultaneous else np.unique(sizes)[:, None]:
            errors, members = self._errors(trial, simultaneous), np.isin(sizes, trial)
            for tail, sign in zip(tails, (-1, 1), strict=True):
                under = np.sort((sign * errors).max(axis=1)).searchsorted(sign * scores[members])
                tail[members] = 1 - under / (len(errors) + 1)
        return tails[0], tails[1]

    def _errors(self, sizes: Floats, simultaneous: str | None) -> Floats:
        """Return the studentised errors of new means, with a row for each resample and a column for each size."""
        nboot, refits = self.options.nboot, self._refits
        arguments.check_workload(nboot, len(self.studies.sizes), held=len(sizes))
        # Every request starts from the same stream, so its limits do not depend on which others were asked for.
        generator = np.random.default_rng(np.random.SeedSequence(self.seed).spawn(2)[1])
        one_study = simultaneous == "within" and self.studies.within_df
        effects = generator.standard_normal((1 if one_study else len(sizes), nboot)) * np.sqrt(self.components.between)
        noise = generator.standard_normal((len(sizes), nboot)) * np.sqrt(self.components.within / sizes[:, None])
        return np.asarray(((effects + noise - refits.mean) / refits.standard_error(sizes[:, None])).T)

    @cached_property
    def _refits(self) -> Components:
        generator = np.random.default_rng(np.random.SeedSequence(self.seed).spawn(2)[0])
        between, within, nboot = self.components.between.item(), self.components.within.item(), self.options.nboot
        step = max(_CHUNK // len(self.studies.sizes), 1)
        parts = [
            self.studies.resampled(between, within, min(step, nboot - done), generator).components()
            for done in range(0, nboot, step)
        ]
        return Components(*np.hstack(parts))
