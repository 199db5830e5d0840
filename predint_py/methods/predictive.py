"""Predictive limits: whole counts from the distribution of the next count, with nothing random."""

import math
from collections.abc import Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.calibration import bootstrap
from predint_py.endpoints import Endpoint
from predint_py.errors import DispersionWarning, FitError, InputError, PredintWarning, SparseHistoryWarning
from predint_py.methods.base import NO_REPLICATES, Estimator, Limit, Within
from predint_py.methods.options import Options
from predint_py.methods.quadrature.forecast import FAR, USUAL, Forecast, Precision, precision_for
from predint_py.methods.quadrature.trial import Trial
from predint_py.methods.usable import check_clusters, missing_outcome
from predint_py.models import checked, description, traits
from predint_py.models.base import Model
from predint_py.models.pearson import PHI_FLOOR

_NO_OVERDISPERSION = "The history shows no overdispersion. The limits allow for some, and may be wider than needed."


class Predictive(Estimator):
    """The limits do not use `estimates`, which give the expected count and its standard error."""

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
        if problem := unfit(model):
            raise InputError(f"{problem} Use method='calibrated' or another model.", option="model")
        check_clusters(counts)
        return cls(counts, offsets, model, options, seed, *_estimate(counts, offsets, model, options.endpoint))

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        assert self.model is not None
        new, levels, side = np.array(offsets, dtype=float), self.options.levels, self.options.side
        sides = [False, True] if side == "both" else [side == "upper"]
        shares, upper = np.tile(self.options.shares, len(sides)), np.repeat(sides, len(levels))
        if self._together(new, simultaneous):
            precisions = [precision_for(share / len(new) ** 0.5) for share in shares]
            trials = {precision: self._trial(new, simultaneous, precision) for precision in set(precisions)}
            found = [trials[x].furthest(y, bool(z)) for x, y, z in zip(precisions, shares, upper, strict=True)]
            ends = np.transpose(found)[np.unique(new, return_inverse=True)[1]]
        else:
            ends = Forecast(self.posterior).furthest(new, shares, upper)
        ends = np.clip(ends, 0, new[:, None] if self.options.proportion else np.inf)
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
        assert self.model is not None
        if simultaneous == "within":
            traits.need_shared_draw(self.model)
        return bool(simultaneous) and len(offsets) > 1

    def _trial(self, offsets: Floats, simultaneous: str | None, precision: Precision) -> Trial:
        return Trial(Forecast(self.posterior), offsets, simultaneous == "within", precision)


def unfit(model: Model) -> str:
    """Why `model` has no predictive limits, or nothing."""
    lack = description.lack(model)
    return lack and (
        f"Predictive limits need a model that from_moments and log_pmf describe in full, and the "
        f"{traits.label(model)} {lack}."
    )


def _estimate(
    counts: Floats, offsets: Floats, model: Model, endpoint: Endpoint
) -> tuple[dict[str, float], list[PredintWarning]]:
    """The model's own fit. Where there is none, the rate has half an event added, and the least dispersion."""
    proportion = model.kind == "proportion"
    notes: list[PredintWarning] = []
    if outcome := missing_outcome(counts, offsets, endpoint):
        notes.append(
            SparseHistoryWarning(
                f"The history has no {outcome}, so its limits rest on its size and on the method's prior, and the "
                "expected count assumes half of one."
            )
        )
    else:
        estimates, notes = checked.history_fit(model, counts, offsets)
        return estimates, [
            DispersionWarning(_NO_OVERDISPERSION) if isinstance(note, DispersionWarning) else note for note in notes
        ]
    rate = float((counts.sum() + 0.5) / (offsets.sum() + proportion))
    dispersion = PHI_FLOOR if description.has_dispersion(model) else 1.0
    try:
        return checked.from_moments(model, rate, dispersion, max(float(offsets.mean()), 2.0 * proportion)), notes
    except InputError as error:
        raise FitError(
            f"The {traits.label(model)} has no parameters for a history without {outcome}. {error}"
        ) from None
