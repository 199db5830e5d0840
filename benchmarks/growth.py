"""How the time grows with the work."""

from dataclasses import replace
from functools import partial

import inputs
import joblib
import jobs
import numpy as np
import pandas as pd
from timing import in_turn, report_ratio

import predint_py as pi
from predint_py.results.limits.fit import assessment_of
from predint_py.results.limits.misfits import with_misfit_sought
from predint_py.results.limits.result import fitted_of


def reading(options):
    """read_table beside pandas"""
    print("Times as long as pandas.read_csv with the dates' format given")
    path = inputs.write_plates(200_000, options.folder / "plates.csv")
    ours = partial(pi.read_table, path)
    theirs = partial(pd.read_csv, path, parse_dates=["date"], date_format=inputs.DATE_FORMAT)
    if not (ours()["date"] == theirs()["date"]).all():
        raise SystemExit("read_table and pandas read different dates.")
    report_ratio("read_table, 200,000 rows with labels and dotted dates", *in_turn(ours, theirs, repeats=7), most=4)


def tenfold(options):
    """ten times the rows or strata"""
    print("Times as long")
    sizes = (1_000_000, 100_000)
    files = [inputs.write_plates(rows, options.folder / f"plates-{rows}.csv") for rows in sizes]
    pairs = {
        "read_table: 1,000,000 against 100,000 rows": [partial(pi.read_table, path) for path in files],
        "Summing: 1,000,000 against 100,000 rows": [jobs.summing(rows) for rows in sizes],
    }
    for name, calls in pairs.items():
        report_ratio(name, *in_turn(*calls, repeats=3), most=12)
    few = inputs.departments(0.1)
    many = pd.concat([few.assign(org_code=few["org_code"] + f"-{copy}") for copy in range(10)], ignore_index=True)
    strata = few["org_code"].nunique()
    calls = [jobs.database(data, "quasi-poisson", workers=1) for data in (many, few)]
    calls[1]()
    times = in_turn(*calls, repeats=2, warm=True)
    report_ratio(f"Limits on one core: {10 * strata} against {strata} strata", *times, most=12)


def cores(options):
    """all cores against one"""
    print("Times faster on all cores")
    source = options.database and str(options.database)
    calls = [jobs.database(source, "quasi-poisson", workers=workers) for workers in (1, None)]
    report_ratio("The database: quasi-poisson", *in_turn(*calls, repeats=1, warm=True))
    few = inputs.departments(0.1)
    plan = {"count": "breaches", "offset": "attendances", "by": "org_code", "rng": 1}
    checks = [pi.control_limits(few, **plan, workers=workers).check for workers in (1, joblib.cpu_count())]
    report_ratio(f"A check of {few['org_code'].nunique()} strata, in threads", *in_turn(*checks, repeats=3))
    calls = [jobs.database(few.head(72), "quasi-poisson", workers=workers) for workers in (1, None)]
    report_ratio("A fit of two strata", *in_turn(*calls, repeats=15))


def assessment(options):
    """control_limits with and without the assessment of its history"""
    print("Times as long with the assessment")
    tarone = partial(pi.control_limits, pi.datasets.tarone(), "revertants", "plates")
    calls = [partial(tarone, assess=assess) for assess in (True, False)]
    report_ratio("Tarone", *in_turn(*calls, repeats=100), most=2)
    timed = partial(pi.control_limits, pi.datasets.tarone().sample(frac=1, random_state=1).assign(day=range(66)))
    calls = [partial(timed, "revertants", "plates", time="day", assess=assess) for assess in (True, False)]
    report_ratio("Tarone, shuffled and with times", *in_turn(*calls, repeats=100), most=2)
    few = inputs.departments(0.1)
    for model in ("quasi-poisson", "beta-binomial"):
        calls = [jobs.database(few, model, assess=assess, time="period", workers=1) for assess in (True, False)]
        report_ratio(f"{few['org_code'].nunique()} strata with times, {model}", *in_turn(*calls, repeats=3))

    print("The test for a misfit, as a share of the time of the limits")
    database = pd.read_csv(options.database) if options.database else few
    strata = {"size": "attendances", "by": ["org_code", "type"], "time": "period", "workers": 1}
    for name, call in {
        "Tarone": tarone,
        "Database": partial(pi.control_limits, database, "breaches", **strata),
    }.items():
        limits = partial(call, assess=False, rng=1)
        repeats = 100 if call is tarone else 3
        report_ratio(name, *in_turn(_misfit_test(fitted_of(limits())), limits, repeats=repeats), most=0.25)


def _misfit_test(fitted):
    """A call that tests the fit of every stratum, whose other findings are known by then."""
    strata = []
    for stratum in fitted.strata:
        if stratum.forecast:
            assessment = assessment_of(stratum, fitted.history.recipe, stratum.forecast.model)
            strata.append(replace(stratum, assessment=assessment))
    return lambda: [with_misfit_sought(stratum, fitted.options) for stratum in strata]


def scaling(options):
    """more clusters, offsets or resamples in one stratum"""
    print("Times as long")
    registry = inputs.history(71, rate=0.077, phi=1.81)
    for model in ("quasi-poisson", "negative-binomial"):

        def limits(data, new=3, nboot=10_000, model=model):
            return lambda: pi.control_limits(data, "y", "offset", model=model, new_offset=new, nboot=nboot).to_frame()

        pairs = {"300 offsets against 1": (limits(registry, np.linspace(0.25, 3.76, 300)), limits(registry), 30)}
        for equal, kind in ((True, "equal"), (False, "unequal")):
            small, middle, large = (inputs.history(clusters, equal=equal) for clusters in (100, 1000, 10_000))
            pairs[f"1,000 against 100 clusters, {kind}"] = (limits(middle), limits(small), 12)
            pairs[f"10,000 against 1,000 clusters, {kind}"] = (limits(large), limits(middle), 12)
            pairs[f"10 x resamples, {kind}"] = (limits(small, nboot=100_000), limits(small), 12)
        for name, (more, less, target) in pairs.items():
            if options.match in f"{model}: {name}":
                report_ratio(f"{model}: {name}", *in_turn(more, less, repeats=3), most=target)
