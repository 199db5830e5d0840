"""R's samplers, `pi_rho_est` and `boot_predint`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.compat import families
from predint_py.compat.data_tables import FORMATS, SUCCESSES, read_history
from predint_py.compat.draws import draw_future, sampler
from predint_py.compat.interval_numbers import ADJUST
from predint_py.compat.result import PredictionInterval
from predint_py.compat.seed import Rng, source_for
from predint_py.errors import DataWarning, refusal, warn
from predint_py.messages import Message, Option
from predint_py.stats.models.base import Model
from predint_py.stats.models.proportions import anova_estimates

#: What an estimate must be, for the samplers to take it.
_ESTIMATES: dict[str, Callable[[str, Any], float]] = {
    "lambda": partial(arguments.number, above=0),
    "pi": arguments.probability,
    "phi": partial(arguments.number, above=1),
    "kappa": partial(arguments.number, least=0),
    "rho": arguments.probability,
}


def rqpois(n: int, lambda_: float, phi: float, offset: Any = None, *, rng: Rng = None) -> pd.DataFrame:
    """`n` counts with mean ``offset * lambda_`` and variance `phi` times that, in the columns `y` and `offset`."""
    params = {"lambda": arguments.number("lambda_", lambda_, above=0), "phi": arguments.number("phi", phi, above=1)}
    return _sample(families.QUASI_POISSON, params, n, 1 if offset is None else offset, rng)


def rnbinom(n: int, lambda_: float, kappa: float, offset: Any = None, *, rng: Rng = None) -> pd.DataFrame:
    """`n` counts with mean ``mu = offset * lambda_`` and variance ``mu (1 + kappa mu)``, in `y` and `offset`."""
    params = {
        "lambda": arguments.number("lambda_", lambda_, above=0),
        "kappa": arguments.number("kappa", kappa, above=0),
    }
    return _sample(families.NEGATIVE_BINOMIAL, params, n, 1 if offset is None else offset, rng)


def rqbinom(n: int, size: Any, prob: float, phi: float, *, rng: Rng = None) -> pd.DataFrame:
    """`n` clusters with `phi` times the binomial variance, in the columns `succ` and `fail`."""
    params = {"pi": _prob(prob), "phi": arguments.number("phi", phi, above=1)}
    return _sample(families.QUASI_BINOMIAL, params, n, size, rng)


def rbbinom(n: int, size: Any, prob: float, rho: float, *, rng: Rng = None) -> pd.DataFrame:
    """`n` beta-binomial clusters with the intraclass correlation `rho`, in the columns `succ` and `fail`."""
    return _sample(families.BETA_BINOMIAL, {"pi": _prob(prob), "rho": arguments.probability("rho", rho)}, n, size, rng)


def pi_rho_est(dat: Any) -> pd.Series:
    """`pi_hat` and the ANOVA estimate `rho_hat` (Lui et al. 2000), from columns of successes and failures.

    It needs at least two clusters. Data with only successes or only failures are corrected by a half, with a warning.
    """
    _, counts, sizes = read_history(dat, SUCCESSES, "dat")
    if len(counts) < 2:
        raise refusal(
            "one-cluster", "{option.dat} has only one cluster, and a correlation within clusters needs at least 2."
        )
    corrected = families.with_both_outcomes(counts[None], sizes)
    if corrected[0, 0] != counts[0]:  # A correction changes only the first cluster.
        text = "{option.dat} has only one outcome, so half a unit of the first cluster was counted as the other."
        warn(DataWarning(Message("one-outcome", text)))
    return pd.Series(np.concatenate(anova_estimates(corrected, sizes)), index=["pi_hat", "rho_hat"])


@dataclass(frozen=True, eq=False)
class Tables(Sequence[pd.DataFrame]):
    """Resamples as a sequence of tables, each of which is made only when it is asked for."""

    model: Model
    counts: Floats
    offsets: Floats

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return Tables(self.model, self.counts[place], self.offsets)
        return FORMATS[self.model.kind].table(self.counts[place], self.offsets)

    def __repr__(self) -> str:
        return f"<{len(self)} tables of {len(self.offsets)} clusters>"


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The result of `boot_predint`: `bs_futdat` and `bs_histdat`, each a sequence of tables."""

    bs_futdat: Sequence[pd.DataFrame]
    bs_histdat: Sequence[pd.DataFrame]

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def summary(self) -> pd.DataFrame:
        """The numbers of resamples and of clusters, for the future samples and for the histories."""
        sizes = {name: (len(tables), len(tables[0])) for name, tables in vars(self).items()}
        return pd.DataFrame(sizes, index=["resamples", "clusters"]).T


def boot_predint(pred_int: PredictionInterval, nboot: int, adjust: str = "within", *, rng: Rng = None) -> Bootstrap:
    """Draw `nboot` future samples, then `nboot` histories, from the estimates and design of an interval.

    With ``adjust="within"`` the future counts of a sample share one gamma draw. Proportions are always independent.
    """
    model = None
    if isinstance(pred_int, PredictionInterval):
        model = pred_int._model or families.BY_NAME.get(pred_int._family)
    if model is None:
        text = "{option.pred_int} must be an interval for counts or proportions. For random effects use lmer_bs."
        raise refusal("not-an-interval", text)
    return Bootstrap(*resample(model, pred_int, nboot, adjust, rng))


def resample(model: Model, fields: Any, nboot: int, adjust: str, rng: Rng) -> tuple[Tables, Tables]:
    """Draw the future samples and then the histories, from the estimates and design in an interval's `fields`."""
    arguments.choice("adjust", adjust, ADJUST)
    if families.is_predints(model):
        params = {name: check(name, fields[name]) for name, check in _ESTIMATES.items() if name in fields}
    else:
        params = {name: arguments.number(name, value) for name, value in fields["estimates"].items()}
    table_format = FORMATS[model.kind]
    new_name, history_name = f"new{table_format.word}", f"hist{table_format.word}"
    new = table_format.exposures(new_name, fields[new_name])
    history = table_format.exposures(history_name, fields[history_name])
    nboot, source = arguments.resamples(nboot), source_for(rng)
    arguments.check_workload(nboot, len(history), held=len(history) + len(new))
    future = draw_future(model, params, new, adjust, nboot, source)
    past = sampler(model, params, history, source, nboot)(nboot)
    return Tables(model, future, new), Tables(model, past, history)


def _prob(prob: float) -> float:
    """Return the checked argument `prob`. Exactly 0 or 1 is allowed as in R, with a warning."""
    if arguments.number("prob", prob) not in (0, 1):
        return arguments.probability("prob", prob)
    warn(DataWarning(Message("one-outcome", "{option.prob} is {value:g}, so every draw is the same.", value=prob)))
    return float(prob)


def _sample(model: Model, params: Params, n: int, offsets: Any, rng: Rng) -> pd.DataFrame:
    """Draw one table of `n` clusters. `offsets` must be one offset or size for all of them, or one for each."""
    n = arguments.whole("n", n, most=arguments.MAX_HELD)
    table_format = FORMATS[model.kind]
    offsets = table_format.exposures(table_format.word, offsets)
    if len(offsets) not in (1, n):
        text = "{name} must have one value, or one for each of the n = {n} clusters, not {given}."
        raise refusal("offsets-differ-from-n", text, name=Option(table_format.word), n=n, given=len(offsets))
    offsets = np.full(n, offsets)
    draw_samples = sampler(model, params, offsets, source_for(rng), 1)
    counts = draw_samples(1)[0]
    return table_format.table(counts, offsets)
