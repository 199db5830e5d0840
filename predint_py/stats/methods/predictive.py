"""Predictive limits: whole counts from the distribution of the next count, with nothing random."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.errors import DispersionWarning, FitError, InputError, PredintWarning, SparseHistoryWarning, refusal
from predint_py.messages import Message, message_of
from predint_py.stats.calibration import bootstrap
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.base import NO_REPLICATES, Estimator, Limit, Within
from predint_py.stats.methods.options import Options
from predint_py.stats.methods.quadrature.forecast import FAR, USUAL, Forecast, Precision, precision_for
from predint_py.stats.methods.quadrature.trial import Trial
from predint_py.stats.methods.usable import check_clusters, missing_outcome
from predint_py.stats.models import checked, description, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.pearson import PHI_FLOOR

_SMALL_SIZE = 100  # Over this mean size, the prior all but rules out groups that are all-or-none.
_MOST_SIZES = 12  # Of more distinct sizes, an even selection stands for all.
_NO_OVERDISPERSION = Message(
    "no-overdispersion", "The history shows no overdispersion. The limits allow for some, and may be wider than needed."
)


class Predictive(Estimator):
    """Limits from the distribution of the next count, averaged over the plausible rates and dispersions.

    The limits do not use `estimates`, which only give the expected count and its standard error.
    """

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
        assert model is not None
        if problem := why_not_predictive(model):
            text = "{problem} Use {option.method:calibrated} or another model."
            raise refusal("no-predictive-limits", text, "model", problem=problem)
        check_clusters(counts)
        return cls(counts, offsets, model, options, seed, *_estimate(counts, offsets, model, options.endpoint))

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        assert self.model is not None
        new, levels, side = np.array(offsets, dtype=float), self.options.levels, self.options.side
        sides = [False, True] if side == "both" else [side == "upper"]
        shares, upper = np.tile(self.options.shares, len(sides)), np.repeat(sides, len(levels))
        ends = self._furthest(new, simultaneous, shares, upper)
        for nearest in self._with_both_outcomes:
            others = nearest._furthest(new, simultaneous, shares, upper)
            if self.counts.any():
                ends[:, ~upper] = np.maximum(ends, others)[:, ~upper]
            else:
                ends[:, upper] = np.minimum(ends, others)[:, upper]
        ends = self.options.endpoint.clip(ends, new[:, None])
        lowest = ends[:, : len(levels)] if side != "upper" else np.full(ends.shape, -np.inf)
        highest = ends[:, -len(levels) :] if side != "lower" else np.full(ends.shape, np.inf)
        if (crossed := lowest > highest).any():
            # Under a level of one half, no count need pass on both sides. The one that comes closest then stands.
            at = new[crossed.nonzero()[0]]
            below, _ = Forecast(self.posterior).tails(np.append(highest[crossed], lowest[crossed]), np.tile(at, 2))
            lowest[crossed] = highest[crossed] = highest[crossed] + (below.reshape(2, -1).sum(axis=0) < 1)
        errors = (math.nan if side == "upper" else 0.0, math.nan if side == "lower" else 0.0)
        columns = (new, *bootstrap.predict_one(self.model, self.estimates, self.offsets, new), lowest, highest)
        return [
            [Limit(level, offset, centre, se, a, b, *errors) for level, a, b in zip(levels, low, high, strict=True)]
            for offset, centre, se, low, high in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def _furthest(self, new: Floats, simultaneous: str | None, shares: Floats, upper: Array) -> Floats:
        """Return the furthest count inside, for each new offset and each share. `upper` gives each share's side."""
        if not self._together(new, simultaneous):
            return Forecast(self.posterior).furthest(new, shares, upper)
        precisions = [precision_for(share / len(new) ** 0.5) for share in shares]
        trials = {precision: self._trial(new, simultaneous, precision) for precision in set(precisions)}
        found = [
            trials[precision].furthest(share, bool(is_upper))
            for precision, share, is_upper in zip(precisions, shares, upper, strict=True)
        ]
        return np.transpose(found)[np.unique(new, return_inverse=True)[1]]

    @cached_property
    def _with_both_outcomes(self) -> list["Predictive"]:
        """The histories with one trial changed, where the default meets small groups that all lack an outcome.

        Small groups without events might be all-or-none, and a single event rules that out. Left alone, one event
        could therefore lower the upper limit. The default keeps its limit within those of these histories.
        """
        endpoint = self.options.endpoint
        small = np.mean(endpoint.ceiling(self.offsets)) <= _SMALL_SIZE
        if not (self.options.automatic and small and missing_outcome(self.counts, self.offsets, endpoint)):
            return []
        places = np.unique(self.offsets, return_index=True)[1]
        places = places[np.linspace(0, len(places) - 1, min(len(places), _MOST_SIZES)).round().astype(int)]
        change, every = -1 if self.counts.any() else 1, np.arange(len(self.counts))
        return [replace(self, counts=self.counts + change * (every == place)) for place in places]

    def pointwise(self, offsets: Sequence[float]) -> list[list[Limit]]:
        return self.limits(offsets) if len(offsets) else []

    def trial_tails(self, counts: Floats, offsets: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        counts, offsets = np.asarray(counts, dtype=float), np.asarray(offsets, dtype=float)
        if not len(counts):
            return np.empty(0), np.empty(0)
        tails = Forecast(self.posterior).tails(counts, offsets)
        if self._together(offsets, simultaneous):
            far = tails < USUAL.least
            for precision, chosen in ((USUAL, ~far), (FAR, far)):
                trial = self._trial(offsets, simultaneous, precision) if chosen.any() else None
                for upper in (False, True):
                    if trial and (rows := chosen[int(upper)]).any():
                        tails[int(upper), rows] = trial.adjust(tails[int(upper), rows], upper)
        return self.agreeing(counts, offsets, simultaneous, *tails)

    def _together(self, offsets: Floats, simultaneous: str | None) -> bool:
        """Return whether several new clusters must be covered at once, and refuse a model that cannot do so."""
        assert self.model is not None
        if simultaneous == "within":
            traits.need_shared_draw(self.model)
        return bool(simultaneous) and len(offsets) > 1

    def _trial(self, offsets: Floats, simultaneous: str | None, precision: Precision) -> Trial:
        return Trial(Forecast(self.posterior), offsets, simultaneous == "within", precision)


def why_not_predictive(model: Model) -> str:
    """Return why a model has no predictive limits, or an empty string if it has them."""
    text = "Predictive limits need a model that from_moments and log_pmf describe in full, and the {model} {lack}."
    lack = description.what_is_missing(model)
    return lack and Message("model-not-described", text, model=traits.label(model), lack=lack)


def _estimate(
    counts: Floats, offsets: Floats, model: Model, endpoint: Endpoint
) -> tuple[dict[str, float], list[PredintWarning]]:
    """Return the model's own fit, with its warnings.

    A history that lacks an outcome has no fit. It gets the rate with half an event added, and the least dispersion.
    """
    if not (outcome := missing_outcome(counts, offsets, endpoint)):
        estimates, notes = checked.history_fit(model, counts, offsets)
        return estimates, [
            DispersionWarning(_NO_OVERDISPERSION) if isinstance(note, DispersionWarning) else note for note in notes
        ]
    text = (
        "The history has no {outcome}, so its limits rest on its size and on the method's prior, and the expected "
        "count assumes half of one."
    )
    note = SparseHistoryWarning(Message("one-outcome-only", text, outcome=outcome))
    trials = endpoint.whole_offsets  # Half an event and half a non-event make one more trial.
    rate = float((counts.sum() + 0.5) / (offsets.sum() + trials))
    dispersion = PHI_FLOOR if description.has_dispersion(model) else 1.0
    try:
        return checked.from_moments(model, rate, dispersion, max(float(offsets.mean()), 2.0 * trials)), [note]
    except InputError as error:
        text = "The {model} has no parameters for a history without {outcome}. {why}"
        fields = {"model": traits.label(model), "outcome": outcome, "why": message_of(error)}
        raise FitError(Message("no-parameters-for-one-outcome", text, **fields)) from None
