"""Time predint_py beside R's predint, or beside a direct NumPy version where that is not installed.

Every figure is a ratio of medians within this run. Use idle cores. With R it takes about a quarter of an hour.
"""

import argparse
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import reference

import predint_py as pi
from predint_py.validation.cases import two_way

NBOOT = 10_000
TARONE = pi.datasets.tarone()
PLUGINS = ("zero-inflated-negative-binomial", "generalized-poisson", "poisson-lognormal")


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def warm_times(call, budget=1.0):
    call()
    times = [seconds(call) for _ in range(3)]
    while sum(times) < budget:
        times.append(seconds(call))
    return times


def in_turn(*calls, repeats):
    """Medians of calls that take turns, so that a slow spell of the machine hits all alike."""
    return np.median([[seconds(call) for call in calls] for _ in range(repeats + 1)][1:], axis=0)


def report(name, figures, value, target, *, at_least=True):
    verdict = "" if target is None else "met" if (value >= target if at_least else value <= target) else "MISSED"
    goal = "" if target is None else f"{'>=' if at_least else '<='} {target:,g}"
    print(f"{name:<58}{figures:>24}{value:>10,.{0 if value > 100 else 1}f}  {goal:<9}{verdict}", flush=True)


def history(clusters, *, equal=False, rate=8.35, phi=3.18):
    rng = np.random.default_rng(1)
    return pi.rqpois(clusters, rate, phi, 3 if equal else rng.uniform(0.5, 4, clusters), rng=rng)


def beside_r(options):
    version = None if options.no_r else reference.r_version()
    print(f"Times faster than {version or 'a direct NumPy quasi-Poisson (R is not used)'}, {NBOOT:,} resamples")
    crossed = pd.DataFrame(two_way(np.random.RandomState(1), (3, 3, 3))["table"])
    model = pi.lmer("y ~ (1|a) + (1|b) + (1|a:b)", crossed)
    python_door = partial(pi.control_limits, TARONE, "revertants", "plates")
    plugins = [name for name in PLUGINS if name in pi.list_models()["model"].tolist()]
    # R's function, its data and future; then each of our calls (None: the same function) and its target.
    plans = [
        ("quasi_pois_pi", "Tarone", TARONE, {"newoffset": 3}, {
            None: 3000,
            ("control_limits, quasi-poisson", python_door): 3000,
            ("quasi_pois_pi, R's stream", lambda: pi.quasi_pois_pi(TARONE, newoffset=3, rng=pi.RStream(1))): 200,
        }),
        ("neg_bin_pi", "Tarone", TARONE, {"newoffset": 3}, {
            None: 1500,
            ("control_limits, negative-binomial", partial(python_door, model="negative-binomial")): 1500,
            **{(name, partial(python_door, model=name)): 10 for name in plugins},
        }),
        ("quasi_pois_pi", "66 offsets", history(66), {"newoffset": 3}, {None: 1000}),
        ("neg_bin_pi", "66 offsets", history(66), {"newoffset": 3}, {None: 400}),
        ("quasi_bin_pi", "mortality", pi.datasets.mortality(), {"newsize": 30}, {None: 1500}),
        ("beta_bin_pi", "mortality", pi.datasets.mortality(), {"newsize": 30}, {None: 400}),
        ("lmer_pi_unstruc", "3 x 3 x 3", crossed, {"m": 1}, {None: 300}),
    ]  # fmt: skip
    direct = partial(reference.direct_quasi_poisson, *TARONE.to_numpy(float).T, 3, NBOOT)
    for function, name, data, future, targets in plans:
        if options.match not in f"{name}: {function}":
            continue
        same = (function, partial(getattr(pi, function), model if data is crossed else data, **future))
        calls = {key or same: target for key, target in targets.items()}
        times = {key: warm_times(key[1]) for key in calls}
        theirs = (
            reference.r_seconds(function, data, future, NBOOT, options.r_repeats)
            if version
            else median(warm_times(direct))
        )
        for (label, call), target in calls.items():
            ours = median(times[label, call] + warm_times(call))  # from before and after the reference
            if not version:
                target = {3000: 5, 1500: 1.5}.get(target) if data is TARONE else None
            report(f"{name}: {label}", f"{theirs:.3g} s / {1000 * ours:.1f} ms", theirs / ours, target)


def scaling(options):
    print("Times as long")
    registry = history(71, rate=0.077, phi=1.81)
    for model in ("quasi-poisson", "negative-binomial"):

        def limits(data, new=3, nboot=NBOOT, model=model):
            return lambda: pi.control_limits(data, "y", "offset", model=model, new_offset=new, nboot=nboot).to_frame()

        pairs = {"300 offsets against 1": (limits(registry, np.linspace(0.25, 3.76, 300)), limits(registry), 30)}
        for equal, kind in ((True, "equal"), (False, "unequal")):
            small, middle, large = (history(clusters, equal=equal) for clusters in (100, 1000, 10_000))
            pairs[f"1,000 against 100 clusters, {kind}"] = (limits(middle), limits(small), 12)
            pairs[f"10,000 against 1,000 clusters, {kind}"] = (limits(large), limits(middle), 12)
            pairs[f"10 x resamples, {kind}"] = (limits(small, nboot=10 * NBOOT), limits(small), 12)
        for name, (more, less, target) in pairs.items():
            long, short = in_turn(more, less, repeats=5)
            report(
                f"{model}: {name}", f"{1000 * long:.0f} / {1000 * short:.1f} ms", long / short, target, at_least=False
            )


def processes(options):
    print("Whole processes: times as long as the imports, and peak memory in MB")
    with tempfile.TemporaryDirectory() as folder:

        def python(*arguments):
            return lambda: subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, check=True)

        TARONE.to_csv(Path(folder, "tarone.csv"), index=False)
        limits = python("-m", "predint_py", "limits", "tarone.csv", "--count", "revertants", "--offset", "plates")
        pandas = python("-c", "import pandas")
        before, first, after = seconds(pandas), seconds(limits), seconds(pandas)
        pairs = {"first run": (first, (before + after) / 2), "median": in_turn(limits, pandas, repeats=15)}
        for name, (ours, imports) in pairs.items():
            figures = f"{ours:.2f} / {imports:.2f} s"
            report(f"predint limits, {name}, to import pandas", figures, ours / imports, 2, at_least=False)

        months = np.tile(pd.date_range("2015-01-01", periods=24, freq="MS"), 18)
        history(18 * 24).assign(ward=np.repeat(range(18), 24), month=months).to_csv(
            Path(folder, "wards.csv"), index=False
        )
        columns = ("--count", "y", "--offset", "offset", "--by", "ward", "--time", "month")
        calls = (
            python("-m", "predint_py", "report", "wards.csv", *columns),
            python("-c", "import pandas, matplotlib.pyplot"),
        )
        ours, imports = in_turn(*calls, repeats=3)
        report(
            "predint report, 18 strata, to import pandas and pyplot",
            f"{ours:.2f} / {imports:.2f} s",
            ours / imports,
            10,
            at_least=False,
        )

        if sys.platform == "linux":
            history(10_000).to_csv(Path(folder, "large.csv"), index=False)
            for model in ("quasi-poisson", "negative-binomial"):
                code = (
                    "import pandas, predint_py as pi;"
                    f"pi.control_limits(pandas.read_csv('large.csv'), 'y', 'offset', model='{model}', new_offset=3);"
                    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
                )
                peak = int(python("-c", code)().stdout) * 1024 / 1e6
                report(f"{model}: 10,000 unequal clusters", "", peak, 500, at_least=False)


def main():
    parts = {part.__name__: part for part in (beside_r, scaling, processes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--match", default="", help="beside R, only the calls whose name has this text")
    parser.add_argument("--no-r", action="store_true", help="time beside NumPy even where R's predint is installed")
    parser.add_argument("--r-repeats", type=int, default=1, help="how often R makes each call")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pi.PredintWarning)
    print(
        f"predint-py {pi.__version__}, Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}"
    )
    for name in options.only or parts:
        print()
        parts[name](options)


if __name__ == "__main__":
    main()
