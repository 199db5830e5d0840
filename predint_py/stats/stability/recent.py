"""How the results of each stratum have changed: for some time, or in the latest result alone.

1. In each stratum, every possible start of a change gets a quick score, and the best of each kind is kept (`_search`).
2. That stretch of results is compared with its reference by `comparison.compare`, which gives a tail probability.
3. The probability is adjusted for the search over starts, kinds, sides and strata (`_Candidate.departure`). An
   adjusted p-value under `ALPHA` is a *signal*.
4. The results are cut at the signal, and each part is searched again (`_Segmentation`).

The procedure is derived here. docs/status.md gives its measured error rates.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.comparison import Evidence, compare, learnt_priors
from predint_py.stats.stability.special import count_deviance, normal_tail

#: The chance of a signal in any stratum of a status board, where none of them has changed.
ALPHA = 0.05
#: Without a baseline, so many of the first clusters are always the reference.
FEWEST_BEFORE = 3

# The kinds of stretch that a search looks at.
_LATEST = "latest"  # One result at the latest time.
_LASTING = "lasting"  # All results from some time after the baseline on.
_WITHIN_BASELINE = "within baseline"  # All results from some time within the baseline on.
_EARLIER = "earlier"  # One result between the baseline and the latest time.
_ALL_KINDS = (_LATEST, _LASTING, _WITHIN_BASELINE, _EARLIER)
_LASTING_KINDS = (_LASTING, _WITHIN_BASELINE)

#: How a stratum's error rate is shared between the kinds.
_LATEST_WEIGHT = 0.18
_LASTING_WEIGHT = 0.72
_WITHIN_BASELINE_WEIGHT = 0.1
#: Where few results follow the baseline, `_LATEST` and `_WITHIN_BASELINE` each get more weight. They get this number
#: divided by the square of the number of those results.
_FEW_CURRENT_WEIGHT = 0.5

#: A level that began with a change may end after so many clusters.
_SHORTEST_LEVEL = 2
#: A latest result with a smaller tail probability than this may be far enough out to hide a step before it.
_MAY_HIDE = 0.025
_BOTH_SIDES = (-1, 1)


class StratumSeries(NamedTuple):
    """The results of one stratum, oldest first."""

    clusters: Totals
    periods: Array  # A rising number for each cluster, which is the same for clusters of one time.
    baseline: int = 0  # How many of the first clusters are the baseline. It is 0 if all are one history.

    @property
    def latest_start(self) -> int:
        """The position of the first result of the latest time."""
        return max(int(self.periods.searchsorted(self.periods[-1])), self.baseline)

    def before(self, end: int) -> "StratumSeries":
        """Return the results before this position. If it lies within the baseline, they are one history."""
        baseline = self.baseline if self.baseline <= end else 0
        return StratumSeries(take_clusters(self.clusters, slice(end)), self.periods[:end], baseline)

    def since(self, start: int) -> "StratumSeries":
        """Return the results from this position on, as one history."""
        return StratumSeries(take_clusters(self.clusters, slice(start, None)), self.periods[start:])

    def origin(self, first_change: int) -> Totals:
        """Return what the stratum started from: its baseline, or the results before a change that came sooner."""
        end = first_change
        if self.baseline:
            end = min(self.baseline, first_change)
        return take_clusters(self.clusters, slice(end))


class Departure(NamedTuple):
    """Some results that differ from the baseline, or from the results before them."""

    start: int  # The position of the first of them.
    end: int  # The position after the last of them.
    side: int  # 1 if they are higher, and -1 if they are lower.
    rate: float
    reference_rate: float
    p_value: float  # It allows for the search within the stratum and for the other strata.
    lasting: bool  # Whether they are a new level, or one result alone.


class StratumChanges(NamedTuple):
    """What the search found in one stratum."""

    strongest: Departure | None  # Signal or not. It is None where there are too few clusters to compare.
    changes: tuple[Departure, ...] = ()  # Every signal, the latest first. Each is set against the level before it.
    earlier: Departure | None = None  # A result that was far out after the baseline, but before the latest time.


def take_clusters(clusters: Totals, which: Any) -> Totals:
    """Return some of the clusters."""
    return Totals(clusters.value[which], clusters.offset[which], clusters.within[which], clusters.within_df[which])


def pooled_rate(endpoint: Endpoint, clusters: Totals) -> float:
    """Return the rate, or the mean, of these clusters taken together."""
    return float(endpoint.rate(endpoint.overall(clusters.value, clusters.offset), clusters.offset.sum()))


def recent_changes(
    endpoint: Endpoint, strata: Sequence[StratumSeries], sides: tuple[int, ...] = _BOTH_SIDES
) -> list[StratumChanges]:
    """Search each stratum for a lasting change, and for a latest result that is far out, on these sides.

    Where nothing has changed, about `ALPHA` of all searches give any stratum a p-value under `ALPHA`. Further changes
    are reported only beside such a signal, so they add nothing to that share.
    """
    candidates = [_search(endpoint, series, sides, _ALL_KINDS) for series in strata]
    tested = [index for index in range(len(strata)) if candidates[index]]

    priors: dict[int, Floats] = {}
    if endpoint.family == "discrete" and len(tested) > 1:  # Dispersions of counts have no unit, so they compare.
        # Each stratum's first candidate is its latest result, whose comparison stands for the stratum.
        evidence = [candidates[index][0].evidence for index in tested]
        priors = dict(zip(tested, learnt_priors(evidence), strict=True))

    results = [StratumChanges(strongest=None)] * len(strata)
    for index in tested:
        results[index] = _judge_stratum(endpoint, strata[index], candidates[index], priors.get(index), len(tested))
    return results


class _Candidate(NamedTuple):
    """The stretch of one kind that differs most from its reference."""

    kind: str
    start: int
    end: int
    side: int
    rate: float
    reference_rate: float
    score: float  # The quick score by which it was chosen. The larger it is, the better the stretch fits.
    evidence: Evidence
    df: int  # The clusters of the stretch and of its reference, less 2.
    angles: Floats  # For each start that was tried, the arc cosine of its score's correlation with the next one's.
    share: float  # Of the stratum's error rate.

    def departure(self, prior: Floats | None, strata: int) -> Departure:
        """Return the stretch with its p-value, which allows for the whole search in so many strata.

        `chance` is the tail probability of this one comparison, and `looks` the number of independent tests that the
        search amounts to. If nothing had changed, all strata together would on average have chance * looks * strata /
        share stretches as strong as this one. Their number is taken as Poisson, and the p-value is the probability of
        at least one.
        """
        chance = self.evidence.chance(prior)
        is_lasting = self.kind in _LASTING_KINDS
        # Single results are tested one by one, while lasting stretches overlap.
        looks = _effective_looks(self.angles, chance, self.df) if is_lasting else len(self.angles) + 1
        p_value = -math.expm1(-chance * looks * strata / self.share)
        return Departure(self.start, self.end, self.side, self.rate, self.reference_rate, p_value, is_lasting)


def _effective_looks(angles: Floats, chance: float, df: int) -> float:
    """Return how many independent tests a sequence of overlapping ones amounts to, at this tail probability.

    Each further test counts by the chance that it crosses the critical value while the test before it does not. That is
    the bound of Hunter (1976) and Worsley (1982), with Siegmund's allowance for a random walk that crosses several
    times, in the closed form of Siegmund and Yakir (2007). With t for the critical value, and h = t * tan(angle / 2)
    for each pair of neighbouring tests,

        looks = 1 + the sum of  h (2 Φ(h) - 1) / (h Φ(h) + φ(h))
    """
    df = max(df, 1)
    tail_probability = min(max(chance, 1e-15), 0.15)  # The formula is one for small tails, and 0 has no quantile.
    z = -NormalDist().inv_cdf(tail_probability)
    t = math.sqrt(df * math.expm1(z * z / df))  # About the value of Student's t with the same tail.
    h = t * np.tan(angles / 2)
    tail = normal_tail(h)
    density = np.exp(-(h**2) / 2) / math.sqrt(2 * math.pi)
    return 1 + float(((1 - 2 * tail) * h / (h * (1 - tail) + density)).sum())


def _judge_stratum(
    endpoint: Endpoint, series: StratumSeries, candidates: Sequence[_Candidate], prior: Floats | None, strata: int
) -> StratumChanges:
    """Return what has changed in one stratum, from the candidates of its search.

    `strata` is the number of strata that were searched, and `prior` is what the others say about this one's dispersion.
    Where no candidate is a signal, but the latest result is rather far out, it may be hiding a step, and the two are
    looked for together. A single result before the latest time is reported apart, as `earlier`.
    """
    present = [candidate for candidate in candidates if candidate.kind != _EARLIER]
    past = [candidate for candidate in candidates if candidate.kind == _EARLIER]
    departures = [candidate.departure(prior, strata) for candidate in present]
    strongest = min(departures, key=lambda departure: departure.p_value)

    segmentation = _Segmentation(endpoint, strata)
    changes = segmentation.changes(series, present, prior)
    latest_result = present[0]  # The candidates are in the order of `_ALL_KINDS`.
    if not changes and latest_result.evidence.chance(prior) < _MAY_HIDE:
        changes = segmentation.step_and_spike(series, prior)
        if changes:  # Such a pair is only as strong as the weaker of the two.
            strongest = max(changes[:2], key=lambda change: change.p_value)

    past_signals = _signals(past, prior, strata)
    earlier = past_signals[0] if past_signals else None
    return StratumChanges(strongest, _level_by_level(endpoint, series, changes), earlier)


def _signals(candidates: Sequence[_Candidate], prior: Floats | None, strata: int) -> list[Departure]:
    """Return the candidates that are signals, the best fit first."""
    signals = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        departure = candidate.departure(prior, strata)
        if departure.p_value < ALPHA:
            signals.append(departure)
    return signals


# The search for the stretches that differ most


def _search(
    endpoint: Endpoint,
    series: StratumSeries,
    sides: tuple[int, ...],
    kinds: Sequence[str],
    fewest_before: int = FEWEST_BEFORE,
) -> list[_Candidate]:
    """Return the stretch of each of these kinds that differs most from its reference, in the order of `_ALL_KINDS`.

    The reference is the baseline. Where there is none, or the stretch starts within it, the reference is all results
    before the stretch, but none of the latest time.

    Where the latest time has several results, `_LATEST` gets a stretch for each of the `sides`. The list is empty if
    there are too few clusters to compare.
    """
    possible = _possible_starts(series, fewest_before)
    if not possible:
        return []
    latest = series.latest_start
    reference_length = series.baseline if series.baseline else latest
    sums = _RunningSums(endpoint, series.clusters, reference_length)

    candidates = []
    for kind, (starts, share) in possible.items():
        if kind not in kinds:
            continue
        ends = np.full(len(starts), len(series.periods)) if kind in _LASTING_KINDS else starts + 1
        baseline = 0 if kind == _WITHIN_BASELINE else series.baseline
        reference_ends = np.full(len(starts), baseline) if baseline else np.minimum(starts, latest)
        scores = sums.scores(starts, ends, reference_ends)

        # Only the side with the larger score is tested. But of several results at the latest time, one that is far
        # lower must not hide one that is far higher.
        tested_sides = sorted(sides, key=lambda side: -(side * scores).max())
        if kind != _LATEST or len(starts) == 1:
            tested_sides = tested_sides[:1]

        for side in tested_sides:
            best = int((side * scores).argmax())
            later = take_clusters(series.clusters, slice(starts[best], ends[best]))
            reference = take_clusters(series.clusters, slice(reference_ends[best]))
            candidate = _Candidate(
                kind=kind,
                start=int(starts[best]),
                end=int(ends[best]),
                side=side,
                rate=pooled_rate(endpoint, later),
                reference_rate=pooled_rate(endpoint, reference),
                score=float(side * scores[best]),
                evidence=compare(endpoint, reference, later, side),
                df=len(reference.value) + len(later.value) - 2,
                angles=sums.angles(starts, baseline),
                share=share / len(sides),
            )
            candidates.append(candidate)
    return candidates


def _possible_starts(series: StratumSeries, fewest_before: int) -> dict[str, tuple[Array, float]]:
    """Return for each kind the positions at which its stretches start, and its share of the stratum's error rate.

    A kind that has no stretch in this series is left out, and the others get its share.
    """
    periods, baseline = series.periods, series.baseline
    clusters = len(periods)
    first_current = baseline if baseline else fewest_before  # The first position after the reference.
    if not clusters or not first_current <= series.latest_start < clusters:
        return {}
    latest = series.latest_start

    # A lasting change has two results or more. It starts with a new time, or where the baseline ends.
    steps = np.arange(min(first_current, fewest_before), min(latest + 1, clusters - 1))
    starts_new_time = periods[steps] != periods[steps - 1]
    steps = steps[starts_new_time | (steps == baseline)]
    extra_weight = _FEW_CURRENT_WEIGHT / (clusters - first_current) ** 2
    weighted = {
        _LATEST: (np.arange(latest, clusters), _LATEST_WEIGHT + extra_weight),
        _LASTING: (steps[steps >= baseline], _LASTING_WEIGHT),
        _WITHIN_BASELINE: (steps[steps < baseline], _WITHIN_BASELINE_WEIGHT + extra_weight),
    }
    total_weight = sum(weight for starts, weight in weighted.values() if len(starts))
    possible = {}
    for kind, (starts, weight) in weighted.items():
        if len(starts):
            possible[kind] = (starts, weight / total_weight)

    if 0 < baseline < latest:  # An earlier result is only a reason to watch, and takes no share from the others.
        possible[_EARLIER] = (np.arange(baseline, latest), 1.0)
    return possible


class _RunningSums:
    """Running totals, from which any stretch of clusters can be quickly compared with a stretch at the start.

    For counts, `values` adds up the counts and `weights` the offsets. For measurements, `values` adds up weight * mean,
    and `weights` the weights. A weight is 1 over the variance of the mean. The part of that variance between clusters
    is estimated from the first `reference` clusters. Without any variance within clusters, all weights are 1.
    """

    def __init__(self, endpoint: Endpoint, clusters: Totals, reference: int) -> None:
        self.endpoint = endpoint
        if endpoint.family == "discrete":
            weights = clusters.offset
            values = clusters.value
        else:
            means = endpoint.to_scale(clusters.value)
            means = means - means[0]  # This keeps the digits of large values that differ little.
            within = clusters.within.sum() / max(clusters.within_df.sum(), 1)
            noise = within / clusters.offset
            between = max(float(np.var(means[:reference]) - np.mean(noise)), 0)
            weights = 1 / (between + noise) if within else np.ones(len(means))
            values = weights * means
        self.weights = np.append(0, weights.cumsum())
        self.values = np.append(0, values.cumsum())

    def scores(self, starts: Array, ends: Array, reference_ends: Array) -> Floats:
        """Return each stretch's standardised difference from its reference: the clusters before `reference_ends`.

        For measurements it is the difference of the weighted means over its standard error. For counts it is the square
        root of the Poisson or binomial deviance, with the sign of the difference. The scores ignore overdispersion,
        which would scale them all alike, and serve only to choose the best stretch.
        """
        # The first row has the stretches, and the second their references.
        totals = np.array([self.values[ends] - self.values[starts], self.values[reference_ends]])
        weights = np.array([self.weights[ends] - self.weights[starts], self.weights[reference_ends]])
        weights = np.maximum(weights, 1e-15 * self.weights[-1])
        difference = totals[0] / weights[0] - totals[1] / weights[1]
        if self.endpoint.family != "discrete":
            return np.asarray(difference / np.sqrt((1 / weights).sum(axis=0)))

        deviance = _poisson_deviance(totals, weights)
        if self.endpoint.is_proportion:  # The binomial deviance adds that of the trials without the event.
            deviance += _poisson_deviance(weights - totals, weights)
        return np.asarray(np.sign(difference) * np.sqrt(np.maximum(deviance, 0)))

    def angles(self, starts: Array, baseline: int) -> Floats:
        """Return how much each comparison differs from the next: the arc cosine of their correlation.

        Derived here: each comparison is a standardised Brownian motion, seen at a time of its own, so the correlation
        of two is the square root of the ratio of their times. Where the reference is a baseline, that time is the
        variance of the difference. Where it is all results before the start, the time is their weight over that of the
        later ones.
        """
        total = self.weights[-1]
        later = np.maximum(total - self.weights[starts], 1e-15 * total)
        times = 1 / later + 1 / self.weights[baseline] if baseline else self.weights[starts] / later
        return np.asarray(np.arccos(np.sqrt(np.minimum(times[:-1] / times[1:], 1))))


def _poisson_deviance(counts: Floats, exposures: Floats) -> Any:
    """Return the deviance of each column of counts from the rate that they have together."""
    expected = exposures * (counts.sum(axis=0) / exposures.sum(axis=0)) + 1e-12
    # With so huge a shape, the negative binomial deviance is the Poisson one.
    return count_deviance(counts, expected, shapes=1e9 * (1 + expected)).sum(axis=0)


# Further changes beside the first signal


class _Segmentation(NamedTuple):
    """Binary segmentation (Scott and Knott 1974): the results are cut at the best signal, and each part is searched.

    The parts are searched on both sides, since the end of a change matters even where only one side is watched. Every
    method returns its changes the latest first.
    """

    endpoint: Endpoint
    strata: int

    def changes(self, series: StratumSeries, candidates: Sequence[_Candidate], prior: Floats | None) -> list[Departure]:
        """Return the signals among these candidates, and all further ones in the parts that they leave.

        If the best signal is a lasting change, the results before it and since it are searched again. If it is a single
        latest result, only the results before the latest time are. The same holds if some latest result is a signal on
        a side to which neither the best change nor the latest one goes, since no new level explains it.
        """
        signals = _signals(candidates, prior, self.strata)
        if not signals:
            return []
        best = signals[0]
        single_results = [signal for signal in signals if not signal.lasting]
        if best.lasting:
            later = self._changes_since(series, best.start)
            # A latest result that is far out may be no more than part of a new level, if that lies on its side.
            sides = {best.side}
            if later:
                sides.add(later[0].side)
            if all(single.side in sides for single in single_results):
                return [*later, best, *self._steps(series.before(best.start), prior)]
        return single_results + self._steps(series.before(series.latest_start), prior)

    def step_and_spike(self, series: StratumSeries, prior: Floats | None) -> list[Departure]:
        """Return a step and a later change that hide each other, since each passes for spread in the other's test.

        The step must be a signal without the latest results, and the later change a signal among the results since the
        step. Chance all but never gives both. If either is missing, the list is empty.
        """
        steps = self._steps(series.before(series.latest_start), prior)
        if not steps:
            return []
        later = self._changes_since(series, steps[0].start)
        if not later:
            return []
        return later + steps

    def _changes_since(self, series: StratumSeries, start: int) -> list[Departure]:
        """Return the changes within the results from this position on."""
        since = series.since(start)
        candidates = _search(self.endpoint, since, _BOTH_SIDES, (_LATEST, _LASTING), _SHORTEST_LEVEL)
        return _shifted(self.changes(since, candidates, None), start)

    def _steps(self, series: StratumSeries, prior: Floats | None) -> list[Departure]:
        """Return the lasting changes in a part that ends before the latest time."""
        candidates = _search(self.endpoint, series, _BOTH_SIDES, (_LASTING,), _SHORTEST_LEVEL)
        signals = _signals(candidates, prior, self.strata)
        if not signals:
            return []
        step = signals[0]
        later = _shifted(self._steps(series.since(step.start), None), step.start)
        earlier = self._steps(series.before(step.start), prior)
        return [*later, step, *earlier]


def _shifted(changes: Sequence[Departure], start: int) -> list[Departure]:
    """Return the changes of a part that begins at `start`, with their positions in the whole."""
    return [change._replace(start=change.start + start, end=change.end + start) for change in changes]


def _level_by_level(endpoint: Endpoint, series: StratumSeries, changes: Sequence[Departure]) -> tuple[Departure, ...]:
    """End each lasting change where the next begins, and set each change against the level before it.

    The changes come, and are returned, the latest first.
    """
    steps = [change for change in reversed(changes) if change.lasting]  # the oldest first
    single_results = [change for change in changes if not change.lasting]
    if not steps:
        return tuple(single_results)
    ends = [step.start for step in steps[1:]]
    ends.append(series.latest_start if single_results else len(series.periods))

    levels = []
    previous_rate = pooled_rate(endpoint, series.origin(steps[0].start))
    for step, end in zip(steps, ends, strict=True):
        rate = pooled_rate(endpoint, take_clusters(series.clusters, slice(step.start, end)))
        levels.append(_set_against(step._replace(end=end, rate=rate), previous_rate))
        previous_rate = rate
    single_results = [_set_against(single, previous_rate) for single in single_results]
    return tuple(single_results + levels[::-1])


def _set_against(change: Departure, reference_rate: float) -> Departure:
    """Return the change with this reference rate, and with the side on which it lies from that rate."""
    side = 1 if change.rate > reference_rate else -1
    return change._replace(side=side, reference_rate=reference_rate)
