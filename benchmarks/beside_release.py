"""Jobs beside commit ba3c72a. Each side runs in a process of its own, and the two take turns."""

import sys

import jobs
import numpy as np
from timing import report_ratio, shown


def intervals(options):
    """Tarone's data beside ba3c72a"""
    plans = [
        ("Tarone: quasi_pois_pi", jobs.tarone, ["quasi_pois_pi", False], 1.67),
        ("Tarone: neg_bin_pi", jobs.tarone, ["neg_bin_pi", False], 1.7),
        ("Tarone: quasi_pois_pi, R's stream", jobs.tarone, ["quasi_pois_pi", True], 1.5),
    ]
    _compare(options, plans, rounds=9, calls=7)


def plugins(options):
    """two plugins on 40 clusters, half of them zero, beside ba3c72a"""
    plans = [
        (f"{model}, {'equal' if equal else 'unequal'} offsets", jobs.plugin, [model, equal], target)
        for model, target in (("zero-inflated-negative-binomial", 10), ("poisson-lognormal", 4))
        for equal in (True, False)
    ]
    _compare(options, plans, rounds=2)


def database(options):
    """a database of 428 strata beside ba3c72a"""
    source, name = (str(options.database), options.database.name) if options.database else (None, "Stand-in database")
    plans = [(f"{name}: {model}", jobs.database, [source, model], 4) for model in ("quasi-poisson", "beta-binomial")]
    _compare(options, plans, rounds=options.database_repeats)


def summing(options):
    """summing rows into clusters beside ba3c72a"""
    _compare(options, [("200,000 rows into 50,000 clusters, and simple limits", jobs.summing, [200_000], 5)], rounds=3)


def _compare(options, plans, *, rounds, calls=1):
    plans = [plan for plan in plans if options.match in plan[0]]
    with jobs.timer(sys.executable) as ours:
        if not options.released:
            print("Our times alone: give --released for the ratios")
            for name, job, arguments, _ in plans:
                print(f"{name:<62}{shown(ours(job, arguments, rounds * calls)):>20}", flush=True)
            return
        print("Times faster than ba3c72a")
        with jobs.timer(options.released) as theirs:
            for name, job, arguments, target in plans:
                times = [[time(job, arguments, calls) for time in (theirs, ours)] for _ in range(rounds)]
                report_ratio(name, *np.median(times, axis=0), least=target)
