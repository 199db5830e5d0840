"""How the results of each stratum have changed: for some time, or in the latest result alone."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.comparison import Evidence, compare, learnt_priors
from predint_py.stats.stability.special import count_deviance, normal_tail

#: The share of stable boards that show a signal.
ALPHA = 0.05
#: How a stratum's error rate is shared between its latest result, a lasting change after the baseline, and one that
#: began within the baseline. The first and the last get more where only one or two results follow the baseline.
_LATEST_WEIGHT, _LASTING_WEIGHT, _OLD_WEIGHT, _FEW_CURRENT_WEIGHT = 0.18, 0.72, 0.1, 0.5
#: Without a baseline, so many of the first clusters are always the reference.
FEWEST_BEFORE = 3
#: A level that began with a change may end after so many clusters.
_SHORTEST_LEVEL = 2
#: A latest result with a smaller tail probability than this may be far enough out to hide a step before it.
_MAY_HIDE = 0.025
_BOTH_SIDES = (-1, 1)
#: What a search looks for: one result at the latest time, all results from some time after the baseline, all from some
#: time within it, and one result between the baseline and the latest time.
_KINDS = _LATEST, _LASTING, _WITHIN_BASELINE, _EARLIER = "latest", "lasting", "within baseline", "earlier"


class Track(NamedTuple):
    """The results of one stratum, oldest first."""

    clusters: Totals
    periods: Array  # A rising number for each cluster, which is the same for clusters of one time.
    baseline: int = 0  # How many of the first clusters are the baseline. It is 0 if all are one history.

    @property
    def latest_start(self) -> int:
        """The position of the first result of the latest time."""
        return max(int(self.periods.searchsorted(self.periods[-1])), self.baseline)

    def before(self, end: int) -> "Track":
        """Return the results before this position. If it lies within the baseline, they are one history."""
        baseline = self.baseline if self.baseline <= end else 0
        return Track(part(self.clusters, slice(end)), self.periods[:end], baseline)

    def since(self, start: int) -> "Track":
        """Return the results from this position on, as one history."""
        return Track(part(self.clusters, slice(start, None)), self.periods[start:])

    def origin(self, first_change: int) -> Totals:
        """Return what the stratum started from: its baseline, or the results before a change that came sooner."""
        return part(self.clusters, slice(min(self.baseline or first_change, first_change)))


class Departure(NamedTuple):
    """Some results that differ from the baseline, or from the results before them."""

    start: int  # The position of the first of them.
    end: int  # The position after the last of them.
    side: int  # 1 if they are higher, and -1 if they are lower.
    rate: float
    reference_rate: float
    p_value: float  # It allows for the search within the stratum and for the other strata.
    lasting: bool  # Whether they are a new level, or one result alone.


class Recent(NamedTuple):
    """What the search found in one stratum."""

    strongest: Departure | None  # Signal or not. It is None where there are too few clusters to compare.
    changes: tuple[Departure, ...] = ()  # Every signal, the latest first. Each is set against the level before it.
    earlier: Departure | None = None  # A result that was far out after the baseline, but before the latest time.


class _Candidate(NamedTuple):
    """The stretch of one kind that differs most from its reference."""

    kind: str
    start: int
    end: int
    side: int
    rates: tuple[float, float]
    score: float
    evidence: Evidence
    df: int
    angles: Floats  # Between each comparison of the search and the next.
    share: float  # Of the stratum's error rate.

    def departure(self, prior: Floats | None, strata: int) -> Departure:
        chance, lasting = self.evidence.chance(prior), self.kind in (_LASTING, _WITHIN_BASELINE)
        looks = _effective_looks(self.angles, chance, self.df) if lasting else len(self.angles) + 1
        p_value = -math.expm1(-chance * looks * strata / self.share)
        return Departure(self.start, self.end, self.side, *self.rates, p_value, lasting)


def recent_changes(endpoint: Endpoint, tracks: Sequence[Track], sides: tuple[int, ...] = _BOTH_SIDES) -> list[Recent]:
    """Search each stratum for a lasting change, and for a latest result that is far out, on these sides.

    Where nothing has changed, about `ALPHA` of all searches give any stratum a p-value under `ALPHA`. Further changes
    are reported only beside such a signal, so they add nothing to that share.
    """
    searches = {place: _search(endpoint, track, sides, _KINDS) for place, track in enumerate(tracks)}
    searches = {place: candidates for place, candidates in searches.items() if candidates}
    priors: Any = [None] * len(searches)
    if endpoint.family == "discrete" and len(searches) > 1:  # Dispersions of counts have no unit, so they compare.
        priors = learnt_priors([candidates[0].evidence for candidates in searches.values()])
    results, strata = [Recent(None)] * len(tracks), len(searches)
    for (place, candidates), prior in zip(searches.items(), priors, strict=True):
        present = [candidate for candidate in candidates if candidate.kind != _EARLIER]
        past = [candidate for candidate in candidates if candidate.kind == _EARLIER]
        departures = [candidate.departure(prior, strata) for candidate in present]
        strongest = min(departures, key=lambda departure: departure.p_value)
        segmentation = _Segmentation(endpoint, strata)
        changes = segmentation.changes(tracks[place], present, prior)
        if not changes and present[0].evidence.chance(prior) < _MAY_HIDE:
            changes = segmentation.step_and_spike(tracks[place], prior)
            strongest = max(changes[:2], key=lambda change: change.p_value, default=strongest)
        earlier = next(iter(_signals(past, prior, strata)), None)
        results[place] = Recent(strongest, _level_by_level(endpoint, tracks[place], changes), earlier)
    return results


def _signals(candidates: Sequence[_Candidate], prior: Floats | None, strata: int) -> list[Departure]:
    """Return the candidates that are signals, the best fit first."""
    by_fit = sorted(candidates, key=lambda candidate: -candidate.score)
    departures = [candidate.departure(prior, strata) for candidate in by_fit]
    return [departure for departure in departures if departure.p_value < ALPHA]


class _Segmentation(NamedTuple):
    """Binary segmentation: the results are cut at the signal that fits best, and each part is searched again.

    The parts are searched on both sides, since the end of a change matters even where only one side is watched.
    """

    endpoint: Endpoint
    strata: int

    def changes(self, track: Track, candidates: Sequence[_Candidate], prior: Floats | None) -> list[Departure]:
        """Return the signals among these candidates, and all further ones in the parts that they leave."""
        signals = _signals(candidates, prior, self.strata)
        if not signals:
            return []
        best = signals[0]
        singles = [signal for signal in signals if not signal.lasting]
        if best.lasting:
            later = self._changes_since(track, best.start)
            # A latest result that is far out may only be part of a level. It is not if no change goes its way.
            sides = {change.side for change in (*later[:1], best)}
            if all(single.side in sides for single in singles):
                return [*later, best, *self._levels(track.before(best.start), prior)]
        return [*singles, *self._levels(track.before(track.latest_start), prior)]

    def step_and_spike(self, track: Track, prior: Floats | None) -> list[Departure]:
        """Return a step and a later change that hide each other, since each passes for spread in the other's test.

        Each must be a signal without the other, which chance all but never gives.
        """
        steps = self._levels(track.before(track.latest_start), prior)
        later = self._changes_since(track, steps[0].start) if steps else []
        return [*later, *steps] if later else []

    def _changes_since(self, track: Track, start: int) -> list[Departure]:
        since = track.since(start)
        return _moved(self.changes(since, self._search(since, (_LATEST, _LASTING)), None), start)

    def _levels(self, track: Track, prior: Floats | None) -> list[Departure]:
        """Return the lasting changes in a part that ends before the latest time."""
        signals = _signals(self._search(track, (_LASTING,)), prior, self.strata)
        if not signals:
            return []
        start = signals[0].start
        later = self._levels(track.since(start), None)
        return [*_moved(later, start), signals[0], *self._levels(track.before(start), prior)]

    def _search(self, track: Track, kinds: Sequence[str]) -> list[_Candidate]:
        return _search(self.endpoint, track, _BOTH_SIDES, kinds, _SHORTEST_LEVEL)


def _moved(changes: Sequence[Departure], by: int) -> list[Departure]:
    """Return the changes of a part with their positions in the whole."""
    return [change._replace(start=change.start + by, end=change.end + by) for change in changes]


def _level_by_level(endpoint: Endpoint, track: Track, changes: Sequence[Departure]) -> tuple[Departure, ...]:
    """End each lasting change where the next begins, and set each change against the level before it.

    The changes come, and are returned, the latest first.
    """
    steps = [change for change in reversed(changes) if change.lasting]
    singles = [change for change in changes if not change.lasting]
    if not steps:
        return tuple(singles)
    last_end = track.latest_start if singles else len(track.periods)
    ends = [*(step.start for step in steps[1:]), last_end]
    level, levels = pooled_rate(endpoint, track.origin(steps[0].start)), []
    for step, end in zip(steps, ends, strict=True):
        rate = pooled_rate(endpoint, part(track.clusters, slice(step.start, end)))
        levels.append(_against(step._replace(end=end, rate=rate), level))
        level = rate
    return (*(_against(single, level) for single in singles), *reversed(levels))


def _against(change: Departure, level: float) -> Departure:
    return change._replace(side=1 if change.rate > level else -1, reference_rate=level)


def _stretches(track: Track, fewest_before: int) -> dict[str, tuple[Array, float]]:
    """Return for each kind the positions at which its stretches start, and its share of the stratum's error rate."""
    _, periods, baseline = track
    count, first = len(periods), baseline or fewest_before
    if not count or not first <= track.latest_start < count:
        return {}
    latest = track.latest_start
    starts = np.arange(min(first, fewest_before), min(latest + 1, count - 1))  # One result is no lasting change.
    starts = starts[(periods[starts] != periods[starts - 1]) | (starts == baseline)]
    extra = _FEW_CURRENT_WEIGHT / (count - first) ** 2
    kinds = {
        _LATEST: (np.arange(latest, count), _LATEST_WEIGHT + extra),
        _LASTING: (starts[starts >= baseline], _LASTING_WEIGHT),
        _WITHIN_BASELINE: (starts[starts < baseline], _OLD_WEIGHT + extra),
    }
    total = sum(weight for starts, weight in kinds.values() if len(starts))
    kinds[_EARLIER] = np.arange(baseline or latest, latest), total  # It is only a reason to watch, and takes no share.
    return {kind: (starts, weight / total) for kind, (starts, weight) in kinds.items() if len(starts)}


def _search(
    endpoint: Endpoint, track: Track, sides: tuple[int, ...], kinds: Sequence[str], fewest_before: int = FEWEST_BEFORE
) -> list[_Candidate]:
    """Return the stretch of each of these kinds that differs most from its reference, in the order of `_KINDS`."""
    stretches = _stretches(track, fewest_before)
    if not stretches:
        return []
    clusters, count, latest = track.clusters, len(track.periods), track.latest_start
    sums, candidates = _Sums(endpoint, clusters, track.baseline or latest), []
    for kind, (starts, share) in stretches.items():
        if kind not in kinds:
            continue
        baseline = 0 if kind == _WITHIN_BASELINE else track.baseline
        ends = np.full(len(starts), count) if kind in (_LASTING, _WITHIN_BASELINE) else starts + 1
        references = np.full(len(starts), baseline) if baseline else np.minimum(starts, latest)
        scores = sums.scores(starts, ends, references)
        furthest_first = sorted(sides, key=lambda side: -(side * scores).max())
        # Of several results at the latest time, one that is far lower must not hide one that is far higher.
        each_side = kind == _LATEST and len(starts) > 1
        for side in furthest_first if each_side else furthest_first[:1]:
            best = int((side * scores).argmax())
            later, reference = part(clusters, slice(starts[best], ends[best])), part(clusters, slice(references[best]))
            candidates.append(
                _Candidate(
                    kind=kind,
                    start=int(starts[best]),
                    end=int(ends[best]),
                    side=side,
                    rates=(pooled_rate(endpoint, later), pooled_rate(endpoint, reference)),
                    score=float(side * scores[best]),
                    evidence=compare(endpoint, reference, later, side),
                    df=len(reference.value) + len(later.value) - 2,
                    angles=sums.angles(starts, baseline),
                    share=share / len(sides),
                )
            )
    return candidates


def part(clusters: Totals, which: Any) -> Totals:
    """Return some of the clusters."""
    return Totals(*(column[which] for column in clusters))


def pooled_rate(endpoint: Endpoint, clusters: Totals) -> float:
    """Return the rate, or the mean, of these clusters taken together."""
    return float(endpoint.rate(endpoint.overall(clusters.value, clusters.offset), clusters.offset.sum()))


class _Sums:
    """Running totals, from which any stretch of clusters can be roughly compared with the first so many."""

    def __init__(self, endpoint: Endpoint, clusters: Totals, reference: int) -> None:
        self.discrete, self.endpoint = endpoint.family == "discrete", endpoint
        weights, values = clusters.offset, clusters.value
        if not self.discrete:
            scaled = endpoint.to_scale(values)
            scaled = scaled - scaled[0]
            within = clusters.within.sum() / max(clusters.within_df.sum(), 1)
            between = max(float(np.var(scaled[:reference]) - np.mean(within / weights)), 0)
            weights = 1 / (between + within / weights) if within else np.ones(len(values))
            values = weights * scaled
        self.weights, self.values = np.append(0, weights.cumsum()), np.append(0, values.cumsum())

    def scores(self, starts: Array, ends: Array, references: Array) -> Floats:
        """Return each stretch's standardised difference from its reference, but for a common dispersion."""
        totals = np.array([self.values[ends] - self.values[starts], self.values[references]])
        weights = np.array([self.weights[ends] - self.weights[starts], self.weights[references]])
        weights = np.maximum(weights, 1e-15 * self.weights[-1])
        difference = totals[0] / weights[0] - totals[1] / weights[1]
        if not self.discrete:
            return np.asarray(difference / np.sqrt((1 / weights).sum(axis=0)))
        ceilings, deviance = self.endpoint.ceiling(weights), np.zeros(len(starts))
        for outcome in (totals, ceilings - totals) if np.isfinite(ceilings).all() else (totals,):
            expected = weights * (outcome.sum(axis=0) / weights.sum(axis=0)) + 1e-12
            deviance += count_deviance(outcome, expected, 1e9 * (1 + expected)).sum(axis=0)
        return np.asarray(np.sign(difference) * np.sqrt(np.maximum(deviance, 0)))

    def angles(self, starts: Array, baseline: int) -> Floats:
        """Return how much each comparison differs from the next: the arc cosine of their correlation."""
        total = self.weights[-1]
        later = np.maximum(total - self.weights[starts], 1e-15 * total)
        spread = 1 / later + 1 / self.weights[baseline] if baseline else self.weights[starts] / later
        return np.asarray(np.arccos(np.sqrt(np.minimum(spread[:-1] / spread[1:], 1))))


def _effective_looks(angles: Floats, chance: float, df: int) -> float:
    """Return how many independent tests a sequence of overlapping ones is worth, at this tail probability.

    Each further test counts by the chance that it is the first to cross. That is the bound of Hunter and Worsley, with
    Siegmund's allowance for a random walk that crosses several times.
    """
    z, df = -NormalDist().inv_cdf(min(max(chance, 1e-15), 0.15)), max(df, 1)
    half = math.sqrt(df * math.expm1(z * z / df)) * np.tan(angles / 2)
    above, density = normal_tail(half), np.exp(-(half**2) / 2) / math.sqrt(2 * math.pi)
    return 1 + float(((1 - 2 * above) * half / (half * (1 - above) + density)).sum())
