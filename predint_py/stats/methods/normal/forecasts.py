"""The methods for measurements: predictive and calibrated limits, and two heuristics to compare with.

The history holds the studies' means on the original scale, and their numbers of subjects as offsets, which are called
sizes here. All statistics work on the endpoint's working scale, which may be that of logarithms.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.errors import CalibrationWarning, FitError
from predint_py.messages import Counted, Message
from predint_py.stats import calibration, resampling
from predint_py.stats.calibration import SIGNS, Bound, Coefficients
from predint_py.stats.methods import heuristics
from predint_py.stats.methods.forecast import Forecast, Limit, Options, TotalTails
from predint_py.stats.methods.history import History, check_clusters
from predint_py.stats.methods.normal.predictive_means import PredictiveMeans, Together
from predint_py.stats.methods.normal.studies import Components, Studies
from predint_py.stats.methods.simple import SMALLEST_TAIL
from predint_py.stats.models.base import Model
from predint_py.stats.stability.scores import Scores

#: Limits that were made for means of one size serve those of up to this many times more or fewer subjects.
_SIMILAR_SIZE = 2
_VALUES_PER_PASS = 2**14
#: The number of sizes, over all resamples, that are drawn at a time. It is part of what a seed means.
_SIZES_PER_BATCH = 2**13

_THE_MODEL = (
    "Each measurement is taken as normal{scale}, around a mean that varies from one study to the next. The limits are "
    "for one subject of a new study, or for the mean of its subjects. They allow for both kinds of variation, and for "
    "how little the history says about them. "
)


class Normal(Forecast):
    """A forecast of measurements. `predict`, `bounds` and `scaled_tails` are on the working scale."""

    @classmethod
    def fit(cls, history: History, model: Model | None, options: Options, seed: int) -> Self:
        check_clusters(history.values)
        forecast = cls(history, None, options, seed, {})
        if not forecast.studies.within_df:
            forecast.check_variation()
        forecast.estimates = forecast.estimate()
        return forecast

    @cached_property
    def means(self) -> Floats:
        """The studies' means on the working scale."""
        return np.asarray(self.options.endpoint.to_scale(self.history.values))

    @cached_property
    def studies(self) -> Studies:
        """The history's sufficient statistics."""
        return Studies.of(self.means, self.history.offsets, *self.history.within)

    @cached_property
    def components(self) -> Components:
        """The REML estimates of the mean and of the variances."""
        return self.studies.components()

    @cached_property
    def distribution(self) -> PredictiveMeans:
        """The posterior predictive distribution of a new mean."""
        return PredictiveMeans.of(self.studies)

    @cached_property
    def usual_size(self) -> float:
        """The middle one of the studies' numbers of subjects."""
        sizes = self.history.offsets
        return float(np.sort(sizes)[len(sizes) // 2])

    @property
    def knows_subjects(self) -> bool:
        return self.history.within.df > 0

    def usual_offsets(self) -> list[float]:
        """Return the usual size of a study, and one subject too where the history tells how subjects vary."""
        if self.knows_subjects:
            return sorted({1.0, self.usual_size})
        return [self.usual_size]

    def estimate(self) -> dict[str, float]:
        """Return the mean on the original scale, and the standard deviations on the working scale."""
        mean = float(self.options.endpoint.from_scale(self.components.mean.item()))
        between, within = self.components.between.item(), self.components.within.item()
        if not self.knows_subjects:
            return {"mean": mean, "sd": between**0.5}
        share = between / (between + within)
        return {"mean": mean, "between_sd": between**0.5, "within_sd": within**0.5, "between_share": share}

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        return np.repeat(self.components.mean, len(offsets)), self.components.standard_error(offsets)

    @abstractmethod
    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        """Return the tail probabilities below and above values on the working scale."""

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        """Return the limits on the original scale."""
        if not len(offsets):
            return []
        sizes, from_scale = np.array(offsets, dtype=float), self.options.endpoint.from_scale
        self._check_sizes(sizes)
        expected, se = self.predict(sizes)
        bounds = {}
        for side, scaled in self.bounds(sizes, expected, se, _if_several(simultaneous, sizes)).items():
            bounds[side] = Bound(from_scale(scaled.limit), self._error_on_original_scale(scaled.limit, scaled.mc_se))
        return self._as_limits(sizes, from_scale(expected), self._error_on_original_scale(expected, se), bounds)

    def tails(self, values: Floats, offsets: Floats, simultaneous: str | None = None) -> tuple[Floats, Floats]:
        scaled = self.options.endpoint.to_scale(np.asarray(values, dtype=float))
        sizes = np.asarray(offsets, dtype=float)
        below, above = self.scaled_tails(scaled, sizes, _if_several(simultaneous, sizes))
        return np.maximum(below, SMALLEST_TAIL), np.maximum(above, SMALLEST_TAIL)

    def predictive_tails(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the posterior predictive tail probabilities of values on the working scale, whatever the method."""
        parts = []
        for start in range(0, max(len(values), 1), _VALUES_PER_PASS):
            part = slice(start, start + _VALUES_PER_PASS)
            parts.append(self.distribution.tails(values[part], sizes[part]))
        below, above = np.hstack(parts)
        return below, above

    def scores(self, values: Floats, offsets: Floats, *, current: bool) -> Scores:
        """Return the normal score of each value's predictive tail probability."""
        below, above = self.predictive_tails(self.options.endpoint.to_scale(values), offsets)
        smaller = np.minimum(below, above).clip(SMALLEST_TAIL)
        scores = np.asarray(scipy.special.ndtri(smaller) * np.sign(above - below))
        return Scores(scores, history=len(self.means) if current else math.inf)

    def total_tails(self, total: float, offsets: Floats) -> TotalTails:
        """Judge `total`, the mean of all subjects of some new studies.

        Study i has n_i of the N subjects, so the studies' effects weigh as those of N² / Σ n_i² equal studies.
        """
        endpoint, subjects = self.options.endpoint, offsets.sum(keepdims=True)
        effective_studies = subjects**2 / (offsets @ offsets)
        below, above = self.distribution.tails(endpoint.to_scale(np.array([total])), subjects, effective_studies)
        return TotalTails(float(endpoint.from_scale(self.components.mean.item())), below.item(), above.item())

    def check_variation(self) -> None:
        """Refuse a history whose means are all the same, but for rounding."""
        if np.ptp(self.means) <= 1e-12 * np.abs(self.means).max():
            text = (
                "Every historical {term.cluster} has the value {value:.6g}, so there is no variation to build limits "
                "on. Check that this is the right column, and that it has enough digits."
            )
            raise FitError(Message("constant-history", text, value=float(self.history.values[0])))

    def _check_sizes(self, sizes: Floats) -> None:
        """Without the spread of subjects, refuse means of far fewer than the history's, and warn of far more."""
        if self.knows_subjects:
            return
        historical, usual = self.history.offsets, Counted(int(self.usual_size), "subject")
        if sizes.min() * _SIMILAR_SIZE < min(self.usual_size, _SIMILAR_SIZE * historical.min()):
            text = (
                "These limits know only means of about {usual}, so there are none for {size}. They need the spread "
                "within each {term.cluster}, from rows of single subjects or from {option.sd}, and a method that "
                "uses it."
            )
            raise FitError(Message("size-too-small", text, usual=usual, size=Counted(int(sizes.min()), "subject")))
        if sizes.max() > max(self.usual_size * _SIMILAR_SIZE, historical.max()):
            text = (
                "Each historical value counts as {usual}, and the spread within a {term.cluster} is not used. Means of "
                "more subjects get the same limits, which are too wide unless the historical values are such means too."
            )
            self.note(CalibrationWarning(Message("size-too-large", text, usual=usual)))

    def _error_on_original_scale(self, scaled: Floats, error: Floats) -> Floats:
        """Return half the width of `scaled` ± `error` on the original scale."""
        from_scale = self.options.endpoint.from_scale
        with np.errstate(invalid="ignore"):
            return np.asarray((from_scale(scaled + error) - from_scale(scaled - error)) / 2)


def _if_several(simultaneous: str | None, sizes: Floats) -> str | None:
    """Return `simultaneous`, or None for a single new mean, whose simultaneous limits are its pointwise ones."""
    return simultaneous if len(sizes) > 1 else None


class NormalPredictive(Normal):
    """Quantiles of the posterior predictive distribution. REML gives only the expected value and its error."""

    enough_clusters = 5
    explanation = _THE_MODEL + (
        "They are those of a Bayesian posterior predictive distribution: they average Student's distribution over the "
        "ratio of the two variances, with Jeffreys' prior, so nothing in them is random."
    )

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        return {side: self.bound(offsets, side, simultaneous) for side in self.options.sides}

    def bound(self, sizes: Floats, side: str, simultaneous: str | None) -> Bound:
        """Return the limits on one side. Simultaneous ones are the pointwise limits of a smaller share."""
        shares, sign = self.options.shares, SIGNS[side]
        if simultaneous:
            together = Together(self.distribution, sizes, simultaneous == "within")
            shares = [together.pointwise_share(share, sign) for share in shares]
        distinct, place = np.unique(sizes, return_inverse=True)
        # Every size is paired with every share.
        paired_sizes, paired_shares = np.repeat(distinct, len(shares)), np.tile(shares, len(distinct))
        limits = self.distribution.limits(paired_sizes, paired_shares, np.full(len(paired_sizes), sign))
        return Bound(limits.reshape(len(distinct), -1)[place], mc_se=np.zeros((len(sizes), len(shares))))

    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        below, above = self.predictive_tails(values, sizes)
        if not simultaneous:
            return below, above
        together = Together(self.distribution, sizes, simultaneous == "within")
        return together.adjusted(below, -1.0), together.adjusted(above, 1.0)


class NormalCalibrated(Normal):
    """The steps of ../../calibration.py, with REML fits in place of a count model (Menssen and Schaarschmidt 2022).

    The errors do not depend on the true mean, so all is drawn around a mean of 0.
    """

    explanation = _THE_MODEL + (
        "They are calibrated on {nboot:,} histories that were drawn from the REML fit. Another seed moves a limit by "
        "about its Monte Carlo error."
    )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_refits"}

    @cached_property
    def _refits(self) -> Components:
        """Steps 2 and 4: the REML fits to B histories of the same design."""
        rng, nboot = np.random.default_rng(resampling.seeds(self.seed).histories), self.options.nboot
        between, within = self.components.between.item(), self.components.within.item()
        batch_size = max(_SIZES_PER_BATCH // len(self.studies.sizes), 1)
        batches = []
        for done in range(0, nboot, batch_size):
            resamples = self.studies.resampled(between, within, min(batch_size, nboot - done), rng)
            batches.append(resamples.components())
        return Components(*np.hstack(batches))

    def _errors(self, sizes: Floats, simultaneous: str | None) -> Floats:
        """Steps 3 and 5: return the errors of new means, with a row for each resample and a column for each size."""
        nboot, refits = self.options.nboot, self._refits
        arguments.check_workload(nboot, len(self.studies.sizes), held=len(sizes))
        rng = np.random.default_rng(resampling.seeds(self.seed).future)
        share_a_study = simultaneous == "within" and self.studies.within_df
        studies = 1 if share_a_study else len(sizes)
        study_effects = rng.standard_normal((studies, nboot)) * np.sqrt(self.components.between)
        noise = rng.standard_normal((len(sizes), nboot)) * np.sqrt(self.components.within / sizes[:, None])
        errors = (study_effects + noise - refits.mean) / refits.standard_error(sizes[:, None])
        return np.asarray(errors.T)

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        """Steps 6 to 10, for all sizes as one trial, or else for each size alone."""
        trials = [np.sort(offsets)] if simultaneous else offsets[:, None]
        bounds = {}
        for side in self.options.sides:
            q, mc_se = np.empty((2, len(trials), len(self.options.levels)))
            for place, sizes in enumerate(trials):
                needed = calibration.needed_coefficients(self._errors(sizes, simultaneous), side)
                q[place], mc_se[place], _ = calibration.coefficients(needed, self.options.coverages)
            bounds[side] = calibration.bound(expected, se, Coefficients(q, mc_se), side)
        return bounds

    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        """Return (1 + the number of resamples that are as far out) / (B + 1). The value itself is one of them."""
        expected, se = self.predict(sizes)
        scores = (values - expected) / se
        tails = {side: np.empty(len(values)) for side in SIGNS}
        trials = [np.sort(sizes)] if simultaneous else np.unique(sizes)[:, None]
        for trial in trials:
            errors, members = self._errors(trial, simultaneous), np.isin(sizes, trial)
            for side, sign in SIGNS.items():
                nearer = np.sort(calibration.needed_coefficients(errors, side)).searchsorted(sign * scores[members])
                tails[side][members] = 1 - nearer / (len(errors) + 1)
        return tails["lower"], tails["upper"]


class NormalMeanAndSd(Normal):
    """The mean ± k standard deviations: of all subjects for one subject, and otherwise of the studies' means."""

    explanation = heuristics.EXPLANATION

    def estimate(self) -> dict[str, float]:
        """Return the mean and SD of the studies' means, and those of all subjects where they are known.

        The subjects' sum of squares is that within the studies, plus Σ n_i (mean_i - mean)².
        """
        self.check_variation()
        from_scale, (_, sizes, within) = self.options.endpoint.from_scale, self.history
        estimates = {"mean": float(from_scale(self.means.mean())), "sd": self._sd_of_means()}
        if self.knows_subjects:
            mean = float(np.average(self.means, weights=sizes))
            squares = within.squares + sizes @ (self.means - mean) ** 2
            estimates["subject_mean"] = float(from_scale(mean))
            estimates["subject_sd"] = math.sqrt(squares / (within.df + len(self.means) - 1))
        return estimates

    def _sd_of_means(self) -> float:
        return float(self.means.std(ddof=1))

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        mean, sd = np.full(len(offsets), self.estimates["mean"]), np.full(len(offsets), self.estimates["sd"])
        if self.knows_subjects:
            mean[offsets == 1], sd[offsets == 1] = self.estimates["subject_mean"], self.estimates["subject_sd"]
        return self.options.endpoint.to_scale(mean), sd

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        k = np.array(self.options.k)
        exact = Coefficients(k, mc_se=np.zeros(len(k)))
        return {side: calibration.bound(expected, se, exact, side) for side in self.options.sides}

    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        mean, sd = self.predict(sizes)
        return scipy.special.ndtr((values - mean) / sd), scipy.special.ndtr((mean - values) / sd)

    def scores(self, values: Floats, offsets: Floats, *, current: bool) -> Scores:
        mean, sd = self.predict(offsets)
        return Scores(np.asarray((self.options.endpoint.to_scale(values) - mean) / sd))


class Individuals(NormalMeanAndSd):
    """The XmR chart of the studies' means. Its SD is the mean range of neighbours over d2 (Montgomery 2020)."""

    @property
    def knows_subjects(self) -> bool:
        return False

    def _sd_of_means(self) -> float:
        return float(np.abs(np.diff(self.means)).mean() / heuristics.D2)
