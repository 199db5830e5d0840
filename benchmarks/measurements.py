"""Limits for measurements: one interval, and a laboratory's whole table."""

import subprocess
import sys
from functools import partial

import inputs
import numpy as np
import pandas as pd
import reference
from timing import in_turn, report_ratio

import predint_py as pi

R_RESAMPLES = 1000


def measurement(options):
    """one interval for measurements, beside one for counts and beside R"""
    print("17 studies of 10 rats")
    rng, study = np.random.default_rng(1), np.repeat(np.arange(17), 10)
    rats = pd.DataFrame({"a": [f"S{each}" for each in study], "y": rng.normal(2.5, 0.04, 17)[study]})
    rats["y"] += rng.normal(0, 0.06, len(rats))
    ours = partial(pi.control_limits, rats, value="y", cluster="a", new_size=1)
    tarone = partial(pi.control_limits, pi.datasets.tarone(), "revertants", "plates")
    calibrated = partial(ours, method="calibrated", nboot=R_RESAMPLES)
    predictive_time, tarone_time, calibrated_time = in_turn(ours, tarone, calibrated, repeats=51)
    report_ratio("Times as long as Tarone's quasi-Poisson interval", predictive_time, tarone_time, most=1)
    if not options.no_r and reference.r_version():
        theirs = reference.r_seconds("lmer_pi_futmat", rats, {"newdat": 1}, R_RESAMPLES, options.r_repeats)
        name = f"Times faster than lmer_pi_futmat, {R_RESAMPLES:,} resamples"
        report_ratio(f"{name}: predictive", theirs, predictive_time)
        report_ratio(f"{name}: calibrated", theirs, calibrated_time)


def laboratory(options):
    """a laboratory's long table, as a command"""
    print("Times as long as import pandas")
    path = options.laboratory or options.folder / "laboratory.csv"
    if not options.laboratory:
        inputs.laboratory(15_680, 56).to_csv(path, index=False)
    strata = [word for name in ("sex", "specimen", "test", "unit") for word in ("--by", name)]
    ours = ["-m", "predint_py", "limits", path, "--value", "value", "--cluster", "study", *strata]
    calls = [
        partial(subprocess.run, [sys.executable, *words], capture_output=True, check=True)
        for words in (ours, ["-c", "import pandas"])
    ]
    report_ratio(f"predint limits {path.name}", *in_turn(*calls, repeats=5), most=6)
