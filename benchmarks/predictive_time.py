"""The time of one predictive interval: beside the calibrated one on Tarone's data, and for counts of 10^9.

python benchmarks/predictive_time.py
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from timing import in_turn, report, report_ratio, shown

import predint_py as pi
from predint_py.stats.endpoints import COUNT, PROPORTION
from predint_py.stats.methods import choice
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options

COUNTS, PROPORTIONS = ("quasi-poisson", "negative-binomial", "poisson"), ("quasi-binomial", "beta-binomial")


def engine(table: pd.DataFrame, method: str, model: str) -> None:
    counts, offsets = table.to_numpy(float).T
    options = make_options(method=method, endpoint=PROPORTION if model in PROPORTIONS else COUNT)
    choice.fit(History(counts, offsets), pi.get_model(model), options, 1).limits([offsets[0]])


def whole_call(table: pd.DataFrame, method: str, model: str) -> None:
    count, offset = table.columns
    exposure = {"size" if model in PROPORTIONS else "offset": offset}
    new = {"new_size" if model in PROPORTIONS else "new_offset": table[offset].iloc[0]}
    pi.control_limits(table, count=count, method=method, model=model, rng=1, **exposure, **new).to_frame()


def main() -> None:
    warnings.simplefilter("ignore", pi.PredintWarning)
    tarone, rng = pi.datasets.tarone()[["revertants", "plates"]], np.random.default_rng(1)
    for model in COUNTS:
        for name, run in (("control_limits", whole_call), ("the method alone", engine)):
            times = in_turn(
                *(partial(run, tarone, method, model) for method in ("predictive", "calibrated")), repeats=41
            )
            report_ratio(f"Tarone, {model}, {name}", *times, most=3)
    for clusters in (5, 100):
        sizes = np.rint(4e9 * rng.uniform(0.5, 2, clusters))
        huge = pd.DataFrame({"y": np.rint(sizes * rng.beta(25, 75, clusters)), "n": sizes})
        for model in (*COUNTS, *PROPORTIONS):
            (taken,) = in_turn(partial(whole_call, huge, "predictive", model), repeats=5)
            report(f"Counts of 10^9, {model}, {clusters} clusters, in seconds", shown(taken), taken, most=1)


if __name__ == "__main__":
    main()
