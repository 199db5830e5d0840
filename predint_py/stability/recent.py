"""Whether the latest results of each stratum have changed: for some time now, or in the latest result alone."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.endpoints import Endpoint, Totals
from predint_py.stability.comparison import Evidence, compare, learnt_priors
from predint_py.stability.special import count_deviance, normal_tail

#: The share of stable boards that show a signal.
ALPHA = 0.05
#: How a stratum's error rate is shared between its latest result, a lasting change after the baseline, and one that
#: began within the baseline. The first and the last get more where only one or two results follow the baseline.
_LATEST_WEIGHT, _LASTING_WEIGHT, _OLD_WEIGHT, _FEW_CURRENT_WEIGHT = 0.18, 0.72, 0.1, 0.5
#: Without a baseline, so many of the first clusters are always the reference.
FEWEST_BEFORE = 3


class Track(NamedTuple):
    """The results of one stratum, oldest first."""

    clusters: Totals
    periods: Array  # A rising number for each cluster, which is the same for clusters of one time.
    baseline: int = 0  # How many of the first clusters are the baseline. It is 0 if all are one history.


class Departure(NamedTuple):
    """Some results that differ from the baseline, or from the results before them."""

    start: int  # The position of the first of them.
    side: int  # 1 if they are higher, and -1 if they are lower.
    rate: float
    reference_rate: float
    p_value: float  # It allows for the search within the stratum and for the other strata.
    lasting: bool  # Whether they are all results from `start` on, or that one alone.


class Recent(NamedTuple):
    """What the search found in one stratum."""

    strongest: Departure | None  # It is None where there are too few clusters to compare.
    earlier: Departure | None  # The furthest single result after the baseline, but before the latest time.


class _Candidate(NamedTuple):
    start: int
    side: int
    rates: tuple[float, float]
    score: float
    evidence: Evidence
    df: int
    angles: Floats  # Between each comparison of the search and the next.
    share: float  # Of the stratum's error rate.
    lasting: bool

    def departure(self, prior: Floats | None, strata: int) -> Departure:
        chance = self.evidence.chance(prior)
        looks = _effective_looks(self.angles, chance, self.df) if self.lasting else len(self.angles) + 1
        p_value = -math.expm1(-chance * looks * strata / self.share)
        return Departure(self.start, self.side, *self.rates, p_value, self.lasting)


def recent_changes(endpoint: Endpoint, tracks: Sequence[Track], sides: tuple[int, ...] = (-1, 1)) -> list[Recent]:
    """Search each stratum for a lasting change, and for a latest result that is far out, on these sides.

    Where nothing has changed, about `ALPHA` of all searches give any stratum a p-value under `ALPHA`.
    """
    searches = [_search(endpoint, track, sides) for track in tracks]
    searched = [search for search in searches if search]
    priors: Any = [None] * len(searched)
    if endpoint.family == "discrete" and len(searched) > 1:  # Dispersions of counts have no unit, so they compare.
        priors = learnt_priors([search["latest"].evidence for search in searched])
    priors, results = iter(priors), []
    for track, search in zip(tracks, searches, strict=True):
        if not search:
            results.append(Recent(None, None))
            continue
        prior, earlier = next(priors), search.pop("earlier", None)
        change = _strongest(search, prior, len(searched))
        change = _after_reversals(endpoint, track, sides, change, len(searched))
        results.append(Recent(change, earlier and earlier.departure(prior, len(searched))))
    return results


def _strongest(search: dict[str, _Candidate], prior: Floats | None, strata: int) -> Departure:
    """Return the departure to report. Of several signals, that is the best fit on the side of the most recent."""
    found = [(candidate.departure(prior, strata), candidate.score) for candidate in search.values()]
    signals = [(departure, score) for departure, score in found if departure.p_value < ALPHA]
    if not signals:
        return min((departure for departure, _ in found), key=lambda departure: departure.p_value)
    side = max(signals, key=lambda signal: signal[0].start)[0].side
    return max((signal for signal in signals if signal[0].side == side), key=lambda signal: signal[1])[0]


def _after_reversals(
    endpoint: Endpoint, track: Track, sides: tuple[int, ...], change: Departure, strata: int
) -> Departure:
    """Search again since a lasting change, so that an old improvement cannot hide a new deterioration."""
    clusters, periods, baseline = track
    latest = change
    while latest.lasting and latest.p_value < ALPHA:
        start = latest.start
        if not (search := _search(endpoint, Track(part(clusters, slice(start, None)), periods[start:]), sides)):
            break
        latest = _strongest(search, None, strata)
        latest = latest._replace(start=start + latest.start)
        # A partial return to the baseline is no reversal.
        beyond = (
            not baseline or latest.side * (latest.rate - pooled_rate(endpoint, part(clusters, slice(baseline)))) > 0
        )
        if latest.p_value < ALPHA and latest.side != change.side and beyond:
            change = latest
    return change


def _search(endpoint: Endpoint, track: Track, sides: tuple[int, ...]) -> dict[str, _Candidate]:
    """Return the stretch of each kind that differs most from its reference."""
    clusters, periods, baseline = track
    count, first = len(periods), baseline or FEWEST_BEFORE
    last_start = max(int(periods.searchsorted(periods[-1])), baseline) if count else 0
    if not first <= last_start < count:
        return {}
    sums = _Sums(endpoint, clusters, baseline or last_start)
    starts = np.arange(min(first, FEWEST_BEFORE), last_start + (last_start < count - 1))
    starts = starts[(periods[starts] != periods[starts - 1]) | (starts == baseline)]
    # Each kind has the first cluster of each stretch, and its weight in the error rate.
    kinds = {
        "latest": (np.arange(last_start, count), _LATEST_WEIGHT + _FEW_CURRENT_WEIGHT / (count - first) ** 2),
        "lasting": (starts[starts >= baseline], _LASTING_WEIGHT),
        "within baseline": (starts[starts < baseline], _OLD_WEIGHT + _FEW_CURRENT_WEIGHT / (count - first) ** 2),
    }
    weights = sum(weight for starts, weight in kinds.values() if len(starts))
    kinds["earlier"] = np.arange(baseline or last_start, last_start), weights
    found = {}
    for kind, (starts, weight) in kinds.items():
        if not len(starts):
            continue
        lasting, fixed = kind in ("lasting", "within baseline"), baseline * (kind != "within baseline")
        ends = np.full(len(starts), count) if lasting else starts + 1
        references = np.full(len(starts), fixed) if fixed else np.minimum(starts, last_start)
        scores = sums.scores(starts, ends, references)
        best = int(np.max([side * scores for side in sides], axis=0).argmax())
        side = sides[0] if len(sides) == 1 else 1 if scores[best] > 0 else -1
        later, reference = part(clusters, slice(starts[best], ends[best])), part(clusters, slice(references[best]))
        found[kind] = _Candidate(
            start=int(starts[best]),
            side=side,
            rates=(pooled_rate(endpoint, later), pooled_rate(endpoint, reference)),
            score=float(side * scores[best]),
            evidence=compare(endpoint, reference, later, side),
            df=len(reference.value) + len(later.value) - 2,
            angles=sums.angles(starts, fixed),
            share=weight / weights / len(sides),
            lasting=lasting,
        )
    return found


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
