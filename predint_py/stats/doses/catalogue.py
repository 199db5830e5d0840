"""The tests by name, for each family of endpoints, with the words that a report uses for them."""

from collections.abc import Callable
from typing import NamedTuple

from predint_py.stats.doses import counts, means, ranks
from predint_py.stats.doses.sample import Bounds, Comparisons, Sample


class Test(NamedTuple):
    """A test, and for a pairwise one its confidence limits."""

    run: Callable[[Sample, float], Comparisons]
    description: str
    bounds: Callable[[Sample, float, float], Bounds] | None = None


_WELCH = Test(means.welch_pairs, "Welch's t tests, with Holm's adjustment", means.welch_bounds)
_RANK = "Wilcoxon's rank-sum tests, with Holm's adjustment"
_JONCKHEERE = Test(ranks.jonckheere_trend, "the Jonckheere-Terpstra test, by its normal approximation")
_DUNNETT = Test(means.dunnett_pairs, "Dunnett's test", means.dunnett_bounds)
_WILLIAMS = "Williams' contrasts (the top dose, the top two pooled, and so on, against the control)"

PAIRWISE = {
    "discrete": {
        "dunnett": Test(
            counts.deviance_pairs,
            "Dunnett's procedure on the signed root of each pair's deviance. It is judged against Pearson's "
            "dispersion, in which groups of few events weigh less, and against a dispersion of 1, with an exact mid-p "
            "guard. The larger p-value counts",
            counts.deviance_bounds,
        ),
        "wald": Test(
            counts.wald_pairs, "Dunnett's procedure on Wald's tests in a quasi-likelihood model", counts.wald_bounds
        ),
        "welch": _WELCH,
        "rank": Test(ranks.rank_pairs, _RANK, counts.deviance_bounds),
        "fisher": Test(
            counts.exact_pairs,
            "exact conditional tests (Fisher's for proportions, binomial for counts), with Holm's adjustment",
            counts.deviance_bounds,
        ),
    },
    "normal": {
        "dunnett": _DUNNETT,
        "wald": _DUNNETT,
        "welch": _WELCH,
        "rank": Test(ranks.rank_pairs, _RANK, means.dunnett_bounds),
    },
}
_TRENDS = {
    "discrete": {
        "williams": Test(counts.deviance_williams, f"{_WILLIAMS}, on the signed root of the deviance"),
        "linear": Test(counts.linear_trend, "the score test for a slope in the doses (Cochran-Armitage)"),
        "jonckheere": _JONCKHEERE,
    },
    "normal": {
        "williams": Test(means.williams_trend, _WILLIAMS),
        "linear": Test(means.linear_trend, "the t test for a slope in the doses"),
        "jonckheere": _JONCKHEERE,
    },
}
#: Williams' contrasts for counts are judged in the same way as the pairs.
_WILLIAMS_BESIDE = {
    ("discrete", "wald"): Test(counts.wald_williams, f"{_WILLIAMS}, by Wald's tests"),
    ("discrete", "fisher"): Test(counts.exact_williams, f"{_WILLIAMS}, by exact conditional tests"),
}


def default_pairwise(sample: Sample) -> Test:
    """Return the pairwise test that works at any size and count, whichever test the user has chosen for the call."""
    tests = PAIRWISE[sample.endpoint.family]
    return tests["dunnett"] if sample.spread.df else tests["fisher"]


def trend_test(family: str, pairwise: str, trend: str) -> Test:
    """Return the trend test that goes with this pairwise test."""
    usual = _TRENDS[family][trend]
    return _WILLIAMS_BESIDE.get((family, pairwise), usual) if trend == "williams" else usual
