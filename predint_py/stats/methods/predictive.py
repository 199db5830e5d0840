"""Predictive limits for counts: quantiles of the Bayesian posterior predictive distribution of the next count.

    P(Y* = y | history) = the integral of P(Y* = y | rate, dispersion) over the posterior of rate and dispersion

quadrature/ has the prior and works the integral out, so nothing here is random. A count is inside its limits unless its
mid-p tail probability, P(Y* > y) + P(Y* = y) / 2 or the same below, is under that side's share. The method is this
package's own, and not the paper's.
"""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.errors import DispersionWarning, FitError, InputError, PredintWarning, SparseHistoryWarning, refusal
from predint_py.messages import Message, message_of
from predint_py.stats.calibration import Bound
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import ModelForecast, Options
from predint_py.stats.methods.history import History, check_clusters, missing_outcome
from predint_py.stats.methods.quadrature.predictive_counts import (
    FAR,
    USUAL,
    Precision,
    PredictiveCounts,
    precision_for,
)
from predint_py.stats.methods.quadrature.trial import Trial
from predint_py.stats.models import checked, description, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.pearson import PHI_FLOOR

_SMALL_SIZE = 100  # Over this mean size, the prior all but rules out groups that are all-or-none.
_MOST_WEIGHT_MISSING = 0.01  # Of the posterior.
_MOST_SIZES = 12  # Of more distinct sizes, an even selection stands for all.


class Predictive(ModelForecast):
    """Limits from the distribution of the next count, averaged over the plausible rates and dispersions.

    The limits do not use `estimates`, which only give the expected count and its standard error.
    """

    explanation = (
        "Predictive limits are those of a Bayesian posterior predictive distribution. They average the {model} model's "
        "distribution of the next count over the rates and dispersions that the history allows, by quadrature, so "
        "nothing in them is random. A count is inside unless its mid-p tail probability is under its side's share of "
        "one minus the level. The method and its prior are this software's own, and not from the papers below."
    )

    @classmethod
    def why_not(cls, model: Model) -> str:
        lack = description.what_is_missing(model)
        if not lack:
            return ""
        text = "Predictive limits need a model that from_moments and log_pmf describe in full, and the {model} {lack}."
        return Message("model-not-described", text, model=traits.label(model), lack=lack)

    @classmethod
    def fit(cls, history: History, model: Model | None, options: Options, seed: int) -> Self:
        """Fit a history, also one without events. Refuse a model that has no predictive limits."""
        assert model is not None
        problem = cls.why_not(model)
        if problem:
            text = "{problem} Use {option.method:calibrated} or another model."
            raise refusal("no-predictive-limits", text, "model", problem=problem)
        check_clusters(history.values)
        if missing_outcome(history, options.endpoint):
            estimates, warnings = _estimates_without_an_outcome(history, model, options.endpoint)
        else:
            estimates, warnings = _fitted_estimates(history, model)
        forecast = cls(history, model, options, seed, estimates, warnings)
        if traits.is_derived(model):
            forecast._need_whole_posterior()
        return forecast

    def _need_whole_posterior(self) -> None:
        """Refuse a model whose formula fails at dispersions that the history leaves plausible.

        The average would lack its widest distributions, and the limits would be too narrow. What is missing is taken to
        weigh about as much as the nodes that lie within a doubling of the excess from where the formula fails.
        """
        nodes, reference = self.posterior.nodes(USUAL.depth, 1), self.posterior.reference
        doubled = np.minimum(2 * nodes.excess, (nodes.excess + self.posterior.most_excess) / 2)
        is_near_failure = traits.breaks_down(self.model, nodes.mean / reference, 1 + doubled, reference)
        if np.exp(nodes.log_weight[is_near_failure]).sum() > _MOST_WEIGHT_MISSING:
            text = (
                "The formula of the {model} gives no sound distribution at dispersions that this history leaves "
                "plausible. Predictive limits could be too narrow."
            )
            raise FitError(Message("formula-breaks-down", text, model=traits.label(self.model)))

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        """Return the furthest counts whose tail probabilities are at least each level's share."""
        sides, levels = self.options.sides, len(self.options.levels)
        # All limits are found together, with a column for each side and level.
        shares = np.tile(self.options.shares, len(sides))
        is_upper = np.repeat([side == "upper" for side in sides], levels)
        ends = self._furthest_inside(offsets, simultaneous, shares, is_upper)
        for neighbour in self._with_one_trial_changed:
            its_ends = neighbour._furthest_inside(offsets, simultaneous, shares, is_upper)
            if self.history.values.any():  # Every trial is an event, so it is the lower limit that is held in.
                ends[:, ~is_upper] = np.maximum(ends, its_ends)[:, ~is_upper]
            else:
                ends[:, is_upper] = np.minimum(ends, its_ends)[:, is_upper]
        ends = self.options.endpoint.clip(ends, offsets[:, None])
        limits = dict(zip(sides, np.hsplit(ends, len(sides)), strict=True))
        if len(sides) == 2:
            self._uncross(limits["lower"], limits["upper"], offsets)
        return {side: Bound(limit, mc_se=np.zeros(limit.shape)) for side, limit in limits.items()}

    def _furthest_inside(self, offsets: Floats, simultaneous: str | None, shares: Floats, is_upper: Array) -> Floats:
        """Return the furthest count inside, for each offset and each share. `is_upper` gives each share's side."""
        if not self._are_together(offsets, simultaneous):
            return PredictiveCounts(self.posterior).furthest(offsets, shares, is_upper)
        trials: dict[Precision, Trial] = {}
        columns = []
        for share, upper in zip(shares, is_upper, strict=True):
            # Each cluster's own share lies between share / n and share. This is the geometric mean of the two.
            precision = precision_for(share / len(offsets) ** 0.5)
            if precision not in trials:
                trials[precision] = self._trial(offsets, simultaneous, precision)
            columns.append(trials[precision].furthest(share, bool(upper)))
        _, place = np.unique(offsets, return_inverse=True)
        return np.transpose(columns)[place]

    def _uncross(self, lowest: Floats, highest: Floats, offsets: Floats) -> None:
        """Mend limits that have no count between them, in place. The count that comes closest to passing stands.

        That happens only under a level of one half, where no count need pass on both sides.
        """
        crossed = lowest > highest
        if not crossed.any():
            return
        their_offsets = offsets[crossed.nonzero()[0]]
        both = np.append(highest[crossed], lowest[crossed])
        below, _ = PredictiveCounts(self.posterior).tails(both, np.tile(their_offsets, 2))
        higher_is_closer = below.reshape(2, -1).sum(axis=0) < 1
        lowest[crossed] = highest[crossed] = highest[crossed] + higher_is_closer

    @cached_property
    def _with_one_trial_changed(self) -> list["Predictive"]:
        """The same history with one trial changed, where the default meets small groups that all lack an outcome.

        Small groups without events might be all-or-none, and a single event rules that out. Left alone, one event
        could therefore lower the upper limit. The default keeps its limit within those of these histories.
        """
        counts, sizes, _ = self.history
        endpoint = self.options.endpoint
        are_small = np.mean(endpoint.ceiling(sizes)) <= _SMALL_SIZE
        if not (self.options.automatic and are_small and missing_outcome(self.history, endpoint)):
            return []
        _, one_of_each_size = np.unique(sizes, return_index=True)
        chosen = np.linspace(0, len(one_of_each_size) - 1, min(len(one_of_each_size), _MOST_SIZES)).round().astype(int)
        neighbours = []
        for cluster in one_of_each_size[chosen]:
            changed = counts.copy()
            changed[cluster] += -1 if counts.any() else 1
            neighbours.append(replace(self, history=self.history._replace(values=changed)))
        return neighbours

    def tails(self, values: Floats, offsets: Floats, simultaneous: str | None = None) -> tuple[Floats, Floats]:
        counts, offsets = np.asarray(values, dtype=float), np.asarray(offsets, dtype=float)
        if not len(counts):
            return np.empty(0), np.empty(0)
        below, above = PredictiveCounts(self.posterior).tails(counts, offsets)
        if self._are_together(offsets, simultaneous):
            self._adjust_for_trial(below, above, offsets, simultaneous)
        return self.agreeing_with_limits(counts, offsets, simultaneous, below, above)

    def _adjust_for_trial(self, below: Floats, above: Floats, offsets: Floats, simultaneous: str | None) -> None:
        """Turn pointwise tail probabilities into those for the whole trial, in place. Far ones need more precision."""
        is_far = np.array([below, above]) < USUAL.least
        for precision, (rows_below, rows_above) in ((USUAL, ~is_far), (FAR, is_far)):
            if not (rows_below.any() or rows_above.any()):
                continue
            trial = self._trial(offsets, simultaneous, precision)
            if rows_below.any():
                below[rows_below] = trial.adjust(below[rows_below], upper=False)
            if rows_above.any():
                above[rows_above] = trial.adjust(above[rows_above], upper=True)

    def _are_together(self, offsets: Floats, simultaneous: str | None) -> bool:
        """Return whether several new clusters must be covered at once, and refuse a model that cannot do so."""
        if simultaneous == "within":
            traits.need_shared_draw(self.model)
        return bool(simultaneous) and len(offsets) > 1

    def _trial(self, offsets: Floats, simultaneous: str | None, precision: Precision) -> Trial:
        return Trial(PredictiveCounts(self.posterior), offsets, simultaneous == "within", precision)


def _fitted_estimates(history: History, model: Model) -> tuple[dict[str, float], list[PredintWarning]]:
    """Return the model's own fit. Its notice of a floor on the dispersion is reworded, as these limits use none."""
    estimates, warnings = checked.history_fit(model, history.values, history.offsets)
    text = "The history shows no overdispersion. The limits allow for some, and may be wider than needed."
    for place, warning in enumerate(warnings):
        if isinstance(warning, DispersionWarning):
            warnings[place] = DispersionWarning(Message("no-overdispersion", text))
    return estimates, warnings


def _estimates_without_an_outcome(
    history: History, model: Model, endpoint: Endpoint
) -> tuple[dict[str, float], list[PredintWarning]]:
    """Return parameters for a history that cannot be fitted: its rate with half an event added, and the least spread.

    A proportion gets half a non-event too, and so one more trial.
    """
    counts, offsets, _ = history
    outcome = missing_outcome(history, endpoint)
    added_trials = 1 if endpoint.whole_offsets else 0
    rate = float((counts.sum() + 0.5) / (offsets.sum() + added_trials))
    dispersion = PHI_FLOOR if description.has_dispersion(model) else 1.0
    reference = max(float(offsets.mean()), 2.0 * added_trials)  # A single trial can have no dispersion.
    try:
        estimates = checked.from_moments(model, rate, dispersion, reference)
    except InputError as error:
        text = "The {model} has no parameters for a history without {outcome}. {why}"
        fields = {"model": traits.label(model), "outcome": outcome, "why": message_of(error)}
        raise FitError(Message("no-parameters-for-one-outcome", text, **fields)) from None
    text = (
        "The history has no {outcome}, so its limits rest on its size and on the method's prior, and the expected "
        "count assumes half of one."
    )
    return estimates, [SparseHistoryWarning(Message("one-outcome-only", text, outcome=outcome))]
