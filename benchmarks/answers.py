"""What people wait for: the report on a hospital's wards."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
from timing import in_turn, report_ratio


def wards(count=12, months=36):
    """Monthly falls on wards of which two have hardly any."""
    rng, rates = np.random.default_rng(1), np.r_[0.2, 0.5, np.linspace(3, 10, count - 2)] / 1000
    table = pd.DataFrame({
        "month": pd.date_range("2023-01-01", periods=months, freq="MS").repeat(count),
        "ward": [f"Ward {number}" for number in range(1, count + 1)] * months,
        "days": rng.integers(600, 1000, count * months),
    })  # fmt: skip
    return table.assign(falls=rng.poisson(table["days"] * np.tile(rates, months) * rng.gamma(10, 0.1, len(table))))


def report(options):
    """the report on 12 wards, as a command"""
    print("Times as long as the imports")
    wards().to_csv(options.folder / "falls.csv", index=False)
    columns = ["--count", "falls", "--offset", "days", "--by", "ward", "--time", "month", "--per", "1000"]
    commands = (
        ["-m", "predint_py", "report", "falls.csv", *columns],
        ["-c", "import pandas, matplotlib.pyplot"],
        ["-c", "import pandas, matplotlib"],
    )
    run = partial(subprocess.run, cwd=options.folder, capture_output=True, check=True)
    ours, with_pyplot, bare = in_turn(*(partial(run, [sys.executable, *words]) for words in commands), repeats=5)
    report_ratio("predint report, 12 wards, to import pandas and pyplot", ours, with_pyplot, most=2.5)
    report_ratio("The same, to import pandas and matplotlib alone", ours, bare, most=2.5)
