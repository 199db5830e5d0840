"""Calls that several sections of the benchmark time."""

from functools import partial

import inputs
import pandas as pd

import predint_py as pi


def tarone(function, r_stream):
    call = partial(getattr(pi, function), pi.datasets.tarone(), newoffset=3)
    return (lambda: call(rng=pi.RStream(1))) if r_stream else call


def database(source, model, **options):
    """`source` is a table, a file's path, or None for the stand-in."""
    data = inputs.departments() if source is None else pd.read_csv(source) if isinstance(source, str) else source
    options |= {"size" if "binomial" in model else "offset": "attendances", "by": ["org_code", "type"]}
    return lambda: pi.control_limits(data, "breaches", model=model, rng=1, **options).to_frame()


def summing(rows):
    data, options = inputs.plates(rows), {"by": "strain", "cluster": "study", "time": "date", "method": "simple"}
    return lambda: pi.control_limits(data, "revertants", "plates", **options)
