"""The R package against R's predint, inside R, on Tarone's data at 10,000 resamples. Takes about 3 minutes.

    python benchmarks/r_package.py [--library DIR]

Exits 1 if a ratio misses its target. Times are CPU seconds, with those of child processes.
"""

import argparse
import json
import resource
import statistics
import sys
import tempfile
from pathlib import Path

import predint_py as pi
from predint_py.compat.installed_r import find_r, run
from predint_py.r_package.install import NEEDS, install

FUNCTIONS = ("quasi_pois_pi", "neg_bin_pi")
WARM_TARGET, WHOLE_TARGET = 200, 8
# The first call is timed too: predint has nothing to warm, and ours is left out of the median.
SCRIPT = """
arguments <- commandArgs(TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
history <- read.csv(arguments[4])
pdf(NULL)
seconds <- c()
for (each in seq_len(as.integer(arguments[3]))) {
  set.seed(123)
  seconds[each] <- sum(system.time(result <- get(arguments[2])(history, newoffset = 3), gcFirst = FALSE)[1:2])
}
cat(sprintf('{"calls": [%s], "limits": [%s]}', toString(seconds), toString(unlist(result$prediction))))
"""


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--library", type=Path, help="An R library that already has predintpy.")
    library = parser.parse_args().library
    r = find_r([*NEEDS, "predint"], library)
    if r.absent:
        sys.exit(f"R lacks {', '.join(r.absent)}.")
    with tempfile.TemporaryDirectory() as folder:
        script, history = Path(folder, "time.R"), Path(folder, "tarone.csv")
        script.write_text(SCRIPT)
        pi.datasets.tarone().to_csv(history, index=False)
        if library is None:
            library = Path(folder, "library")
            install(library, print)

        def timed(package: str, function: str, calls: int) -> dict:
            before = children_seconds()
            output = run([r.programs / "Rscript", script, package, function, str(calls), history], package, library)
            return json.loads(output) | {"whole": children_seconds() - before}

        print("| Call | Timed | predint | predintpy | Ratio | Target |\n| --- | --- | --- | --- | --- | --- |")
        met = True
        for function in FUNCTIONS:
            theirs, ours = timed("predint", function, 1), timed("predintpy", function, 12)
            whole = statistics.median(timed("predintpy", function, 1)["whole"] for _ in range(3))
            if any(abs(a - b) > 1e-5 * abs(a) for a, b in zip(theirs["limits"], ours["limits"], strict=True)):
                sys.exit(f"{function}: the limits differ, {theirs['limits']} against {ours['limits']}.")
            for what, slow, fast, target in [
                ("warm, inside R", theirs["calls"][0], statistics.median(ours["calls"][1:]), WARM_TARGET),
                ("a whole `Rscript` run", theirs["whole"], whole, WHOLE_TARGET),
            ]:
                print(
                    f"| `{function}` | {what} | {slow:.1f} s | {fast:.3g} s | {slow / fast:.1f} | {target} |",
                    flush=True,
                )
                met &= slow / fast >= target
    sys.exit(not met)


if __name__ == "__main__":
    main()
