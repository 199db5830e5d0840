"""The time of each shipped plugin beside that of the negative binomial."""

from functools import partial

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
