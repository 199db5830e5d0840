"""Where we differ from predint on purpose, and how a run can show that this is the whole cause of a difference.

For a fault in R, predint is run again with the one function at fault replaced, and must then give all our numbers. For
input that only we refuse, the call must have that very input.
"""

from functools import partial

from predint_py.validation.case import REFUSED, Answer, Case
from predint_py.validation.predint.answers import r_answer
from predint_py.validation.reference import Cause


def _has_no_events(case: Case) -> bool:
    if case.function not in ("quasi_pois_pi", "neg_bin_pi"):
        return False
    counts, *_ = case.arguments["histdat"]["table"].values()
    return not any(counts)


def _has_impossible_alpha(case: Case) -> bool:
    return "alpha" in case.arguments and not 0 < case.arguments["alpha"] < 1


def _refusal(case: Case) -> Answer:
    return {"outcome": REFUSED}


def _with_repair(file: str, case: Case) -> Answer:
    """Return R's answer under a repair. One that ends in an error shows nothing, not even that we rightly refuse."""
    answer = r_answer(case, repair=file)
    return {"outcome": ["the repair failed"]} if answer["outcome"] == REFUSED else answer


CAUSES = (
    Cause("no events", "Where all counts are 0, predint gives limits near 0. We refuse.", _has_no_events, _refusal),
    Cause("alpha", "predint takes an alpha outside 0 to 1. We refuse.", _has_impossible_alpha, _refusal),
    Cause(
        "glm.nb",
        "R's glm.nb misses the maximum of some samples. With exact fits, predint gives our numbers.",
        lambda case: case.function == "neg_bin_pi",
        partial(_with_repair, "exact_fits.R"),
    ),
    Cause(
        "refit",
        "lme4's refit can get stuck at a variance near 0. With fresh fits, predint gives our numbers.",
        lambda case: case.function.startswith("lmer_pi_"),
        partial(_with_repair, "fresh_refits.R"),
    ),
    Cause(
        "ranks",
        "predint's lmer_bs can swap two terms' variances. Matching them by name, it gives our numbers.",
        lambda case: case.function == "lmer_bs" and "newdat" in case.arguments,
        partial(_with_repair, "terms_by_name.R"),
    ),
)
