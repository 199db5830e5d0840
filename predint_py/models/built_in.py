"""Registers the built-in models, through the same hook as any plugin."""

from collections.abc import Callable

from predint_py.models.base import Model
from predint_py.models.beta_binomial import BetaBinomial
from predint_py.models.hookspecs import hookimpl
from predint_py.models.negative_binomial import NegativeBinomial
from predint_py.models.poisson import Poisson
from predint_py.models.quasi_binomial import QuasiBinomial
from predint_py.models.quasi_poisson import QuasiPoisson


@hookimpl
def register_models(register: Callable[[Model], None]) -> None:
    for family in (QuasiPoisson, NegativeBinomial, Poisson, QuasiBinomial, BetaBinomial):
        register(family())
