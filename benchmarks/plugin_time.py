"""The time of each shipped plugin, and of a model from a SciPy distribution, beside that of the negative binomial."""

from functools import partial

from scipy import stats
from timing import in_turn, report_ratio

import predint_py as pi

PLUGINS = ("zero-inflated-negative-binomial", "generalized-poisson", "poisson-lognormal")


def plugin_time(options):
    """each plugin beside the negative binomial, on Tarone's data"""
    data = pi.datasets.tarone()

    def limits(model):
        return pi.control_limits(data, "revertants", "plates", model=model, rng=1).to_frame()

    print("Times as long as the negative binomial")
    built_in, *times = in_turn(*(partial(limits, model) for model in ("negative-binomial", *PLUGINS)), repeats=15)
    for model, time in zip(PLUGINS, times, strict=True):
        report_ratio(f"Tarone: {model}", time, built_in, most=5)

    def from_scipy():
        """The model is made anew each time, so that nothing which it has worked out before is used."""
        model = pi.model_from_distribution(
            "from-scipy", lambda mean, k: stats.nbinom(1 / k, 1 / (1 + k * mean)), parameters={"k": (0, None)}
        )
        return limits(model)

    times = in_turn(from_scipy, partial(limits, "negative-binomial"), repeats=15)
    report_ratio("Tarone: making a model of scipy.stats.nbinom, and its limits", *times, most=20)
