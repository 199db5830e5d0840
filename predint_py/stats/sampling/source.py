"""What the models ask of a source of random draws."""

from typing import Protocol

from predint_py._typing import Array, Draw, Floats
from predint_py.errors import FitError
from predint_py.messages import Message

MAX_MEAN = 1e14  # keeps draws well within the integers that a float holds exactly


class Source(Protocol):
    """A source of the draws that the built-in models need. Arrays of parameters have one value for each cluster.

    A method that returns a `Draw` prepares a sampler: a function from a number of samples to counts with the shape
    (samples, clusters). `total` is the number of samples that will be drawn in all, so a source can tell whether set-up
    pays.
    """

    def gamma_poisson(self, mean: Floats, kappa: Floats, total: int) -> Draw:
        """Independent counts with variance ``mean * (1 + kappa * mean)``."""

    def shared_gamma_poisson(self, mean: Floats, kappa: float, size: int) -> Floats:
        """Poisson counts whose means share, within a sample, one gamma factor of mean 1 and variance `kappa`."""

    def beta_binomial(self, sizes: Floats, prob: float, weight: Floats, total: int) -> Draw:
        """Independent numbers of successes in `sizes` trials, whose chance follows a beta distribution.

        That distribution has the mean `prob`, and its two shapes sum to `weight`. An infinite weight gives binomial
        counts.
        """

    def standard_normal(self, size: int, width: int) -> Floats:
        """Standard normal numbers with the shape (size, width), filled row by row."""

    def subsets(self, population: int, width: int, size: int) -> Array:
        """`size` rows of `width` different indices below `population`."""


def check_drawable(mean: Floats) -> None:
    """Refuse an expected count so large that a float could not hold its draws exactly."""
    if not mean.max() <= MAX_MEAN:
        text = (
            "An expected count of {mean:.3g} is past the limit of {most:.0e}. "
            "Check that all {term.offsets} are in the same unit."
        )
        raise FitError(Message("mean-too-large", text, mean=float(mean.max()), most=MAX_MEAN))
