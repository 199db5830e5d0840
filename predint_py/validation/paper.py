"""Table 1 of Menssen et al. (2025), doi:10.1002/pst.2447: eight pairs of limits for Tarone's data, as published.

Each pair is for the revertants on three new plates, but for the u-charts, which are for one plate.
"""

import math
from functools import partial
from typing import Any, NamedTuple

from predint_py import datasets
from predint_py.compat.simple import nb_pi
from predint_py.results.limits.control import control_limits
from predint_py.validation.agreement import Tolerance, compare_answers
from predint_py.validation.case import Answer, Case
from predint_py.validation.reference import Outcome, Row, Step, answer_or_crash

_ROW = Row("Table 1 of the paper", "Menssen et al. (2025)")
_PLATES = 3
#: The paper prints two decimals. The margin is for a value that lies halfway between two.
_ROUNDING = Tolerance(absolute=0.005 + 1e-9)
#: The paper's resamples, and how near to 2.5 % its bisection brings each tail.
_PAPERS_RESAMPLES, _BISECTION, _TAIL = 10_000, 0.001, 0.025
#: Our resamples, and the standard errors of the two runs' difference that are allowed. Chance exceeds those 7 times in
#: a million.
_RESAMPLES, _Z = 40_000, 4.5
#: The paper's estimates of the negative binomial, under its table 1.
_LAMBDA, _KAPPA = 8.35, 0.082


class _Line(NamedTuple):
    """One line of the table, with the function and the options that give it."""

    name: str
    lower: float
    upper: float
    options: dict[str, Any]
    function: str = "control_limits"
    plates: int = _PLATES  # The limits are printed for so many.


_CALIBRATED = {"method": "calibrated", "nboot": _RESAMPLES}
_TABLE = (
    _Line("c-chart", 15.25, 34.87, {"method": "c-chart"}),
    _Line("u-chart", 5.08, 11.62, {"method": "u-chart"}, plates=1),
    _Line("u-chart (adjusted)", 2.56, 14.14, {"method": "laney-u-chart"}, plates=1),
    _Line("mean ± 2 SD", 7.20, 42.92, {"method": "mean-sd"}),
    # This line follows equation 14 as it is printed, which `nb_pi` has. `control_limits` follows the supplement.
    _Line("simple (NB)", 7.86, 42.26, {"model": "negative-binomial", "method": "simple"}, function="nb_pi"),
    _Line("simple (QP)", 7.43, 42.70, {"method": "simple"}),
    _Line("calibrated (NB)", 9.90, 44.67, {"model": "negative-binomial", **_CALIBRATED}),
    _Line("calibrated (QP)", 9.70, 45.16, _CALIBRATED),
)


def steps() -> list[Step]:
    """Return a step for each line of the table, which compares it with our limits."""
    return [partial(_outcome, line) for line in _TABLE]


def _outcome(line: _Line) -> Outcome:
    case = Case(f"table 1, {line.name}", line.function, line.options)
    published: Answer = {"outcome": ["result"], "lower": [line.lower], "upper": [line.upper]}
    if "nboot" in line.options:
        for side, limit in (("lower", line.lower), ("upper", line.upper)):
            margin = _monte_carlo_margin(limit)
            published |= {f"{side} from": [limit - margin], f"{side} to": [limit + margin]}
    ours = answer_or_crash(lambda: _our_answer(line, case.seed))
    return Outcome(_ROW, case, compare_answers(case, ours, published, lambda *_: _ROUNDING))


def _our_answer(line: _Line, seed: int) -> Answer:
    tarone = datasets.tarone()
    limits = control_limits(tarone, "revertants", "plates", rng=seed, assess=False, **line.options)
    table = limits.to_frame()
    if line.function == "nb_pi":
        estimates = limits.estimates.iloc[0]
        table = nb_pi(_PLATES, tarone["plates"], estimates["lambda"], estimates["kappa"]).to_frame()
    answer: Answer = {"outcome": ["result"]}
    for side in ("lower", "upper"):
        answer[side] = [float(table[side].item()) * line.plates / _PLATES]
    return answer


def _monte_carlo_margin(limit: float) -> float:
    """Return how far two sound calibrations may put a limit apart.

    Of B resamples, the share beyond a limit has the variance p (1 - p) / B, where p is the tail's probability. An error
    in that share moves the limit by itself over the density there (Serfling 1980, section 2.3.3). The density is that
    of the paper's negative binomial.
    """
    from scipy import stats

    variance = _TAIL * (1 - _TAIL) * (1 / _PAPERS_RESAMPLES + 1 / _RESAMPLES)
    density = stats.nbinom.pmf(round(limit), 1 / _KAPPA, 1 / (1 + _KAPPA * _PLATES * _LAMBDA))
    return float((_Z * math.sqrt(variance) + _BISECTION) / density)
