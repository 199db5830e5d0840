"""What we are timed beside: R's predint, or else a direct NumPy version."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

_TIMER = """
suppressMessages(library(predint))
a <- commandArgs(TRUE)
d <- read.csv(a[2], stringsAsFactors = TRUE)
formula <- if ("b" %in% names(d)) y ~ (1|a) + (1|b) + (1|a:b) else y ~ (1|a)
first <- if (startsWith(a[1], "lmer")) lmer(formula, d) else d
call <- function(nboot) suppressMessages(suppressWarnings(
  do.call(a[1], c(list(first, nboot = nboot, traceplot = FALSE), setNames(list(as.numeric(a[4])), a[3])))))
set.seed(1)
invisible(call(20))
cat("\\n", median(replicate(as.numeric(a[6]), system.time(call(as.numeric(a[5])))[["elapsed"]])))
"""


def r_version():
    """The versions of R and of a predint that is recent enough, or None."""
    code = (
        "stopifnot('adjust' %in% names(formals(predint::neg_bin_pi)));"
        "cat('R', format(getRversion()), 'with predint', format(packageVersion('predint')))"
    )
    if not shutil.which("Rscript"):
        return None
    run = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True, check=False)
    return run.stdout if run.returncode == 0 else None


def r_seconds(function, data, future, nboot, repeats):
    """The median time of a warm call, measured inside R."""
    ((name, value),) = future.items()
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "timer.R"), Path(folder, "data.csv")
        script.write_text(_TIMER)
        data.to_csv(table, index=False)
        command = ["Rscript", script, function, table, name, *map(str, (value, nboot, repeats))]
        return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])


def direct_quasi_poisson(counts, offsets, new, nboot):
    """The calibrated 95 % interval as one would first write it."""
    rng = np.random.default_rng()

    def fit(y):
        rate = y.sum(axis=-1, keepdims=True) / offsets.sum()
        phi = ((y - rate * offsets) ** 2 / (rate * offsets)).sum(axis=-1, keepdims=True) / (len(offsets) - 1)
        return rate, phi, np.sqrt(phi * rate * (new + new**2 / offsets.sum()))

    rate, phi, se = fit(counts)
    draws = rng.poisson(rng.gamma(rate * np.append(offsets, new) / (phi - 1), phi - 1, (nboot, len(offsets) + 1)))
    rates, _, errors = fit(draws[:, :-1])
    return new * rate + se * np.quantile((draws[:, -1:] - new * rates) / errors, [0.025, 0.975])
