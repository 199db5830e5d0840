"""Single intervals beside R's predint, or beside a direct NumPy version where that is not installed."""

from functools import partial
from statistics import median

import inputs
import jobs
import numpy as np
import pandas as pd
import reference
from timing import report_ratio, warm_times

import predint_py as pi
from predint_py.validation.predint.cases import two_way

NBOOT, FEW = 10_000, 1000
SHORT = f", {FEW:,} resamples"  # ends the name of a design over which R would otherwise take minutes
TARONE = pi.datasets.tarone()
PLUGINS = ("zero-inflated-negative-binomial", "generalized-poisson", "poisson-lognormal")


def tarone(options):
    """Tarone's data beside R"""
    limits = partial(pi.control_limits, TARONE, "revertants", "plates")
    plugins = [name for name in PLUGINS if name in pi.list_models()["model"].tolist()]
    _compare(options, [
        ("quasi_pois_pi", "Tarone", TARONE, {"newoffset": 3}, {
            None: 8000,
            ("control_limits, quasi-poisson", limits): 3000,
            ("quasi_pois_pi, R's stream", jobs.tarone("quasi_pois_pi", r_stream=True)): 450,
        }),
        ("neg_bin_pi", "Tarone", TARONE, {"newoffset": 3}, {
            None: 5000,
            ("control_limits, negative-binomial", partial(limits, model="negative-binomial")): 1500,
            **{(name, partial(limits, model=name)): 10 for name in plugins},
        }),
    ])  # fmt: skip


def designs(options):
    """other designs beside R"""
    crossed = pd.DataFrame(two_way(np.random.RandomState(1), (3, 3, 3))["table"])
    _compare(options, [
        ("quasi_pois_pi", f"66 offsets{SHORT}", inputs.history(66), {"newoffset": 3}, {None: 1000}),
        ("neg_bin_pi", f"66 offsets{SHORT}", inputs.history(66), {"newoffset": 3}, {None: 400}),
        ("quasi_bin_pi", "mortality", pi.datasets.mortality(), {"newsize": 30}, {None: 1500}),
        ("beta_bin_pi", "mortality", pi.datasets.mortality(), {"newsize": 30}, {None: 400}),
        ("lmer_pi_unstruc", f"3 x 3 x 3{SHORT}", crossed, {"m": 1}, {None: 300}),
    ])  # fmt: skip


def _compare(options, plans):
    """A plan has R's function, its data and future; then each of our calls (None: the same one) and its target."""
    version = None if options.no_r else reference.r_version()
    print(f"Times faster than {version or 'a direct NumPy quasi-Poisson (R is not used)'}, {NBOOT:,} resamples")
    direct = partial(reference.direct_quasi_poisson, *TARONE.to_numpy(float).T, 3, NBOOT)
    for function, name, data, future, targets in plans:
        if options.match not in f"{name}: {function}":
            continue
        first = pi.lmer("y ~ (1|a) + (1|b) + (1|a:b)", data) if function.startswith("lmer") else data
        nboot = FEW if name.endswith(SHORT) else NBOOT
        same = (function, partial(getattr(pi, function), first, **future, nboot=nboot))
        calls = {key or same: target for key, target in targets.items()}
        times = {key: warm_times(key[1]) for key in calls}
        if version:
            theirs = reference.r_seconds(function, data, future, nboot, options.r_repeats)
        else:
            theirs = median(warm_times(direct))
        for (label, call), target in calls.items():
            ours = median(times[label, call] + warm_times(call))  # from before and after the reference
            if not version:
                target = {8000: 5, 3000: 5, 5000: 1.5, 1500: 1.5}.get(target) if data is TARONE else None
            report_ratio(f"{name}: {label}", theirs, ours, least=target)
