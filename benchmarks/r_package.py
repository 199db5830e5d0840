"""The R package beside R's predint, inside R. Times are CPU seconds, with those of child processes.

    python benchmarks/r_package.py [--library DIR] [FUNCTION ...]

The default function is quasi_pois_pi, on Tarone's data with 10,000 resamples. predint takes most of a minute for it.
"""

import argparse
import json
import resource
import statistics
import tempfile
from pathlib import Path

from timing import report_ratio

import predint_py as pi
from predint_py.compat.installed_r import find_r, run_code
from predint_py.r_package.install import NEEDS, install

START = """
arguments <- commandArgs(TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
cpu <- function(code) sum(system.time(code, gcFirst = FALSE)[1:2])
form <- '{"seconds": [%s], "values": [%s]}'
answer <- function(seconds, values) cat(sprintf(form, toString(seconds), toString(values)))
"""
INTERVAL = """
history <- read.csv(arguments[4])
pdf(NULL)
seconds <- c()
for (call in seq_len(as.integer(arguments[3]))) {
  set.seed(123)
  seconds[call] <- cpu(result <- get(arguments[2])(history, newoffset = 3))
}
answer(seconds, unlist(result$prediction))
"""
LOOP = """
set.seed(123)
drawn <- numeric(10000)
seconds <- cpu(for (call in 1:10000) drawn[call] <- rqpois(1, 5, 2)$y)
answer(seconds, drawn)
"""


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def r_package(options, functions=("quasi_pois_pi",), library=None):
    """The R package beside predint: a loop of tiny draws, a warm call and a whole Rscript run."""
    try:
        r = find_r([*NEEDS, "predint"], library)
    except pi.RUnavailableError as error:
        return print(error)
    if r.absent:
        return print(f"R lacks {', '.join(r.absent)}.")
    print("CPU time of predint / predintpy")
    history = options.folder / "tarone.csv"
    pi.datasets.tarone().to_csv(history, index=False)
    if library is None:
        library = options.folder / "r-library"
        install(library, lambda _: None, with_vignette=False)

    def timed(code, package, *arguments):
        before = children_seconds()
        output = run_code(r.programs / "Rscript", START + code, [package, *map(str, arguments)], package, library)
        return json.loads(output) | {"whole": children_seconds() - before}

    theirs, ours = timed(LOOP, "predint"), timed(LOOP, "predintpy")
    if theirs["values"] != ours["values"]:
        raise SystemExit("rqpois does not give predint's draws.")
    report_ratio("10,000 calls of rqpois(1, 5, 2), with the same draws", *theirs["seconds"], *ours["seconds"], least=1)
    for function in functions:
        # Our runs stand on both sides of predint's, so that a slow spell of the machine does not hit one side alone.
        wholes = [timed(INTERVAL, "predintpy", function, 1, history)["whole"]]
        theirs = timed(INTERVAL, "predint", function, 1, history)
        wholes += [timed(INTERVAL, "predintpy", function, 1, history)["whole"] for _ in range(2)]
        ours = timed(INTERVAL, "predintpy", function, 12, history)
        if any(abs(a - b) > 1e-5 * abs(a) for a, b in zip(theirs["values"], ours["values"], strict=True)):
            raise SystemExit(f"{function}: the limits differ, {theirs['values']} against {ours['values']}.")
        report_ratio(f"{function}, warm", *theirs["seconds"], statistics.median(ours["seconds"][1:]), least=200)
        report_ratio(f"{function}, a whole Rscript run", theirs["whole"], statistics.median(wholes), least=12)
    return None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("functions", nargs="*", default=["quasi_pois_pi"], help="quasi_pois_pi or neg_bin_pi")
    parser.add_argument("--library", type=Path, help="An R library that already has predintpy.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        given.folder = Path(folder)
        r_package(given, given.functions, given.library)
