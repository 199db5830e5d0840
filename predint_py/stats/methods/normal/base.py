"""What all methods for measurements share."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.errors import CalibrationWarning, FitError
from predint_py.messages import Counted, Message
from predint_py.stats.methods.base import NO_REPLICATES, Estimator, Limit, Within
from predint_py.stats.methods.normal.forecast import Forecast
from predint_py.stats.methods.normal.studies import Components, Studies
from predint_py.stats.methods.options import Options
from predint_py.stats.methods.usable import check_clusters
from predint_py.stats.models.base import Model

#: Limits that were made for means of one size serve those of up to this many times more or fewer subjects.
_SIMILAR_SIZE = 2
_CHUNK = 2**14


class Normal(Estimator):
    """A method for measurements. `counts` holds the studies' means on the original scale, and `offsets` their sizes."""

    @classmethod
    def fit(
        cls,
        counts: Floats,
        offsets: Floats,
        model: Model | None,
        options: Options,
        seed: int,
        within: Within = NO_REPLICATES,
    ) -> Estimator:
        check_clusters(counts)
        estimator = cls(counts, offsets, None, options, seed, {}, within=within)
        if not estimator.studies.within_df:
            estimator.check_variation(estimator.means)
        estimator.estimates = estimator.estimate()
        return estimator

    @cached_property
    def means(self) -> Floats:
        """The studies' means on the working scale."""
        return np.asarray(self.options.endpoint.to_scale(self.counts))

    @cached_property
    def studies(self) -> Studies:
        return Studies.of(self.means, self.offsets, *self.within)

    @cached_property
    def components(self) -> Components:
        return self.studies.components()

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast.of(self.studies)

    @cached_property
    def usual_size(self) -> float:
        """The middle one of the studies' numbers of subjects."""
        return float(np.sort(self.offsets)[len(self.offsets) // 2])

    def usual_offsets(self) -> list[float]:
        """Return one subject, where the history tells how subjects vary, and the usual size of a study."""
        return sorted({1.0, self.usual_size}) if self.knows_subjects else [self.usual_size]

    @property
    def knows_subjects(self) -> bool:
        """Whether the limits can follow the number of subjects in a mean."""
        return self.within.df > 0

    def estimate(self) -> dict[str, float]:
        """Return the mean on the original scale, and the standard deviations on the working scale."""
        mean, _, between, within = (value.item() for value in self.components)
        estimates = {"mean": float(self.options.endpoint.from_scale(mean)), "between_sd": between**0.5}
        if not self.knows_subjects:
            return {"mean": estimates["mean"], "sd": between**0.5}
        return estimates | {"within_sd": within**0.5, "between_share": between / (between + within)}

    def predict(self, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the expected value and its standard error for each size, on the working scale."""
        return np.repeat(self.components.mean, len(sizes)), self.components.standard_error(sizes)

    @abstractmethod
    def reach(self, sizes: Floats, simultaneous: str | None, sign: float) -> tuple[Floats, Floats]:
        """Return the upper limits for a sign of 1, or the lower ones for -1, and their Monte Carlo errors.

        Both are on the working scale, with a row for each size and a column for each level.
        """

    @abstractmethod
    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        """Return the tail probabilities below and above values on the working scale."""

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        sizes, original = np.array(offsets, dtype=float), self.options.endpoint.from_scale
        self._check_sizes(sizes)
        shape, ends, errors = (len(sizes), len(self.options.levels)), [], []
        for sign, other_side in ((-1.0, "upper"), (1.0, "lower")):
            if self.options.side == other_side:
                ends.append(np.full(shape, sign * np.inf))
                errors.append(np.full(shape, np.nan))
            else:
                end, error = self.reach(sizes, simultaneous if len(sizes) > 1 else None, sign)
                ends.append(original(end))
                errors.append(self._spread_on_original_scale(end, error))
        centre, se = self.predict(sizes)
        common = np.column_stack([sizes, original(centre), self._spread_on_original_scale(centre, se)]).tolist()
        return [
            [Limit(level, *start, *rest) for level, rest in zip(self.options.levels, by_level, strict=True)]
            for start, by_level in zip(common, np.stack([*ends, *errors], axis=-1).tolist(), strict=True)
        ]

    def pointwise(self, offsets: Sequence[float]) -> list[list[Limit]]:
        return self.limits(offsets) if len(offsets) else []

    def trial_tails(self, counts: Floats, offsets: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        values, sizes = (
            self.options.endpoint.to_scale(np.asarray(counts, dtype=float)),
            np.asarray(offsets, dtype=float),
        )
        below, above = self.scaled_tails(values, sizes, simultaneous if len(sizes) > 1 else None)
        return np.maximum(below, 1e-300), np.maximum(above, 1e-300)

    def forecast_tails(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the predictive tail probabilities of values on the working scale, a chunk at a time."""
        chunks = (slice(start, start + _CHUNK) for start in range(0, max(len(values), 1), _CHUNK))
        below, above = np.hstack([self.forecast.tails(values[chunk], sizes[chunk]) for chunk in chunks])
        return below, above

    def normal_scores(self, values: Floats, sizes: Floats) -> Floats:
        """Return how far each value lies from the centre, as the normal score of its tail probability."""
        below, above = self.forecast_tails(self.options.endpoint.to_scale(values), sizes)
        return np.asarray(scipy.special.ndtri(np.minimum(below, above).clip(1e-300)) * np.sign(above - below))

    def total_tails(self, total: float, offsets: Floats) -> tuple[float, float, float]:
        """Return the expected mean of all subjects of some new studies, and the tails of their real mean, `total`."""
        endpoint, subjects = self.options.endpoint, offsets.sum(keepdims=True)
        value = endpoint.to_scale(np.array([total]))
        below, above = self.forecast.tails(value, subjects, subjects**2 / (offsets @ offsets))
        return float(endpoint.from_scale(self.components.mean.item())), below.item(), above.item()

    def check_variation(self, means: Floats) -> None:
        """Refuse means that are all the same, but for rounding."""
        if np.ptp(means) <= 1e-12 * np.abs(means).max():
            text = (
                "Every historical {term.cluster} has the value {value:.6g}, so there is no variation to build limits "
                "on. Check that this is the right column, and that it has enough digits."
            )
            raise FitError(Message("constant-history", text, value=float(self.counts[0])))

    def _check_sizes(self, sizes: Floats) -> None:
        """Without the spread of subjects, the limits hold only for means of about the historical size."""
        if self.knows_subjects:
            return
        usual = Counted(int(self.usual_size), "subject")
        if sizes.min() * _SIMILAR_SIZE < min(self.usual_size, _SIMILAR_SIZE * self.offsets.min()):
            text = (
                "These limits know only means of about {usual}, so there are none for {size}. They need the spread "
                "within each {term.cluster}, from rows of single subjects or from {option.sd}, and a method that "
                "uses it."
            )
            raise FitError(Message("size-too-small", text, usual=usual, size=Counted(int(sizes.min()), "subject")))
        if sizes.max() > max(self.usual_size * _SIMILAR_SIZE, self.offsets.max()):
            text = (
                "Each historical value counts as {usual}, and the spread within a {term.cluster} is not used. Means of "
                "more subjects get the same limits, which are too wide unless the historical values are such means too."
            )
            self.note(CalibrationWarning(Message("size-too-large", text, usual=usual)))

    def _spread_on_original_scale(self, scaled: Floats, spread: Floats) -> Floats:
        original = self.options.endpoint.from_scale
        with np.errstate(invalid="ignore"):
            return np.asarray((original(scaled + spread) - original(scaled - spread)) / 2)
