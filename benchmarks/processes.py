"""Whole processes, from their start to their end."""

import subprocess
import sys

import inputs
import numpy as np
import pandas as pd
from timing import in_turn, report, report_ratio, seconds

import predint_py as pi

_PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def _python(folder, *arguments):
    return lambda: subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, check=True)


def commands(options):
    """commands beside the imports that they need"""
    print("Times as long as the imports")
    folder = options.folder
    pi.datasets.tarone().to_csv(folder / "tarone.csv", index=False)
    limits = _python(folder, "-m", "predint_py", "limits", "tarone.csv", "--count", "revertants", "--offset", "plates")
    pandas = _python(folder, "-c", "import pandas")
    before, first, after = seconds(pandas), seconds(limits), seconds(pandas)
    report_ratio("predint limits, first run, to import pandas", first, (before + after) / 2, most=2)
    report_ratio("predint limits, median, to import pandas", *in_turn(limits, pandas, repeats=15), most=2)

    months = np.tile(pd.date_range("2015-01-01", periods=24, freq="MS"), 18)
    wards = inputs.history(18 * 24).assign(ward=np.repeat(range(18), 24), month=months)
    wards.to_csv(folder / "wards.csv", index=False)
    columns = ("--count", "y", "--offset", "offset", "--by", "ward", "--time", "month")
    ours = _python(folder, "-m", "predint_py", "report", "wards.csv", *columns)
    imports = _python(folder, "-c", "import pandas, matplotlib.pyplot")
    report_ratio("predint report, 18 strata, to import pandas and pyplot", *in_turn(ours, imports, repeats=3), most=10)


def memory(options):
    """peak memory, on Linux"""
    print("Peak memory in MB" if sys.platform == "linux" else "Peak memory is measured on Linux only")
    if sys.platform != "linux":
        return
    inputs.write_plates(1_000_000, options.folder / "million.csv")
    inputs.history(10_000).to_csv(options.folder / "large.csv", index=False)
    million = "pi.read_table('million.csv'), 'revertants', 'plates', by='strain', cluster='study', time='date'"
    plans = {"1,000,000 rows: read, summed, and calibrated in 5 strata": (million, 1000)}
    for model in ("quasi-poisson", "negative-binomial"):
        call = f"pi.read_table('large.csv'), 'y', 'offset', model='{model}', new_offset=3"
        plans[f"10,000 unequal clusters, {model}"] = (call, 500)
    for name, (call, target) in plans.items():
        run = _python(options.folder, "-c", f"import predint_py as pi; pi.control_limits({call}); {_PEAK}")()
        report(name, "", int(run.stdout) * 1024 / 1e6, most=target)
