"""The calls that both this checkout and commit ba3c72a can make, and a process that times them on request."""

import json
import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import inputs
import numpy as np
import pandas as pd
from timing import seconds

import predint_py as pi


def tarone(function, r_stream):
    call = partial(getattr(pi, function), pi.datasets.tarone(), newoffset=3)
    return (lambda: call(rng=pi.RStream(1))) if r_stream else call


def plugin(model, equal):
    data = inputs.half_zeros(equal=equal)
    return lambda: pi.control_limits(data, "y", "offset", model=model, new_offset=3, rng=1).to_frame()


def database(source, model, **options):
    """`source` is a table, a file's path, or None for the stand-in."""
    data = inputs.departments() if source is None else pd.read_csv(source) if isinstance(source, str) else source
    options |= {"size" if "binomial" in model else "offset": "attendances", "by": ["org_code", "type"]}
    return lambda: pi.control_limits(data, "breaches", model=model, rng=1, **options).to_frame()


def summing(rows):
    data, options = inputs.plates(rows), {"by": "strain", "cluster": "study", "time": "date", "method": "simple"}
    return lambda: pi.control_limits(data, "revertants", "plates", **options)


@contextmanager
def timer(python):
    """Gives ``time(job, arguments, calls)``: the median time of so many calls in a process of this Python."""
    own = python == sys.executable
    environment = {name: value for name, value in os.environ.items() if own or name != "PYTHONPATH"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, __file__], env=environment, **pipes) as process:

        def answer():
            if not (line := process.stdout.readline()):
                sys.exit(f"{python} could not run the job. It needs predint-py and its three plugins.")
            return json.loads(line)

        def time(job, arguments, calls):
            print(json.dumps([job.__name__, arguments, calls]), file=process.stdin, flush=True)
            return answer()

        if Path(answer()).samefile(pi.__file__) and not own:
            sys.exit(f"{python} runs this very checkout. Install ba3c72a in it, as docs/performance.md says.")
        yield time


def serve():
    warnings.simplefilter("ignore", pi.PredintWarning)
    pi.control_limits(pi.datasets.tarone(), "revertants", "plates").to_frame()  # so that no job pays for imports
    print(json.dumps(pi.__file__), flush=True)
    prepared = cache(lambda name, *arguments: globals()[name](*arguments))
    for line in sys.stdin:
        name, arguments, calls = json.loads(line)
        print(np.median([seconds(prepared(name, *arguments)) for _ in range(calls)]), flush=True)


if __name__ == "__main__":
    serve()
