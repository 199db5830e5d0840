"""Taking times, and printing their ratios."""

import time

import numpy as np


def seconds(call, clock=time.perf_counter):
    start = clock()
    call()
    return clock() - start


def warm_times(call, budget=1.0):
    call()
    times = [seconds(call) for _ in range(3)]
    while sum(times) < budget:
        times.append(seconds(call))
    return times


def in_turn(*calls, repeats, warm=False):
    """Medians of warm calls that take turns, so that a slow spell of the machine hits all alike.

    With `warm`, the code has run before, so no first round is thrown away.
    """
    return np.median([[seconds(call) for call in calls] for _ in range(repeats + (not warm))][-repeats:], axis=0)


def shown(duration):
    return f"{duration:.3g} s" if duration >= 0.9995 else f"{1000 * duration:.3g} ms"


def report(name, figures, value, *, least=None, most=None):
    goal = verdict = ""
    if least or most:
        goal = f">= {least:,g}" if least else f"<= {most:,g}"
        verdict = "met" if (value >= least if least else value <= most) else "MISSED"
    print(f"{name:<62}{figures:>20}{value:>10,.{0 if value > 100 else 2}f}  {goal:<10}{verdict}", flush=True)


def report_ratio(name, first, second, **target):
    report(name, f"{shown(first)} / {shown(second)}", first / second, **target)
