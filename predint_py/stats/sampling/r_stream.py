"""R's default random number generator, draw for draw."""

from functools import partial
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Draw, Floats
from predint_py.errors import refusal
from predint_py.messages import Setting
from predint_py.stats.sampling.source import MAX_MEAN, check_drawable

_R_INTEGER = 2**31 - 1
_MAX_POPULATION = 10**7  # R changes its algorithm for sampling without replacement past this
_DEFAULT_KINDS = 10403  # how `.Random.seed` begins: Mersenne-Twister, inversion, rejection sampling
_WORDS = 624  # in the state of the Mersenne Twister


class RStream:
    """The stream that R gives after ``set.seed(seed)``, with its default kinds since R 3.6.

    The methods have the names and arguments of R's functions, and recycle their parameters as R does.

    Examples
    --------
    >>> RStream(123).rnorm(2).round(6).tolist()
    [-0.560476, -0.230177]
    """

    def __init__(self, seed: int) -> None:
        self._seed = arguments.whole("seed", seed, least=-_R_INTEGER, most=_R_INTEGER)
        from predint_py.stats.sampling.r_uniform import initial_state

        self._state = initial_state(self._seed)

    def __repr__(self) -> str:
        return f"RStream({self._seed})"

    def runif(self, n: int, min: Any = 0.0, max: Any = 1.0) -> Floats:
        low = _recycled("min", min, n)
        return self._scaled("uniforms", low, _recycled("max - min", _recycled("max", max, n) - low, n, least=0))

    def rnorm(self, n: int, mean: Any = 0.0, sd: Any = 1.0) -> Floats:
        return self._scaled("normals", _recycled("mean", mean, n), _recycled("sd", sd, n, least=0))

    def rexp(self, n: int, rate: Any = 1.0) -> Floats:
        return self._scaled("exponentials", np.zeros(_length(n)), 1 / _recycled("rate", rate, n, least=1e-300))

    def rgamma(self, n: int, shape: Any, rate: Any = None, scale: Any = None) -> Floats:
        if rate is not None and scale is not None:
            raise refusal("rate-and-scale", "Give rate or scale, not both.")
        if scale is None:
            scale = 1 / _recycled("rate", 1 if rate is None else rate, n, least=1e-300)
        scales = _recycled("scale", scale, n, least=0)
        # Where the scale is 0, the shape is set to 0, which takes nothing from the stream.
        return np.asarray(self._run("gammas", _recycled("shape", shape, n, least=0) * (scales > 0)) * scales)

    def rpois(self, n: int, lambda_: Any) -> Array:
        return self._run("poissons", _recycled("lambda_", lambda_, n, least=0, most=MAX_MEAN)).astype(np.int64)

    def rbeta(self, n: int, shape1: Any, shape2: Any) -> Floats:
        first, second = _recycled("shape1", shape1, n, least=0), _recycled("shape2", shape2, n, least=0)
        if not (first + second).all():
            raise refusal("both-shapes-zero", "shape1 and shape2 cannot both be 0.")
        return self._run("betas", first, second)

    def rbinom(self, n: int, size: Any, prob: Any) -> Array:
        sizes = _recycled("size", size, n, least=0, most=_R_INTEGER - 1)
        if (sizes != np.floor(sizes)).any():
            raise refusal("fractional-size", "size must be whole numbers.")
        return self._run("binomials", sizes, _recycled("prob", prob, n, least=0, most=1)).astype(np.int64)

    def sample(self, x: Any, size: int | None = None, replace: bool = False) -> Array:
        """Items of `x`, with equal probabilities. A single number stands for 1, 2, ..., x."""
        most = _R_INTEGER if replace else _MAX_POPULATION
        single = np.ndim(x) == 0
        population = arguments.whole("x", x, most=most) if single else arguments.whole("len(x)", len(x), most=most)
        width = population if size is None else _length(size, "size")
        if width > population and not replace:
            text = "size is {size}, but x has only {items} items. Lower it, or pass {replace}."
            raise refusal("sample-too-large", text, size=width, items=population, replace=Setting("replace", True))
        places = self._run("samples", population, width, 1, bool(replace))[0]
        return np.asarray(places + 1 if single else np.asarray(x)[places])

    def _scaled(self, name: str, location: Floats, scale: Floats) -> Floats:
        """Return location + scale * a draw by the function `name` of `r_batches`. `location` is changed in place.

        As in R, a scale of 0 takes nothing from the stream.
        """
        drawn = scale > 0
        location[drawn] += scale[drawn] * self._run(name, int(drawn.sum()))
        return location

    def _run(self, name: str, *parameters: Any) -> Array:
        """Call the compiled function `name` of `r_batches` on this stream, which moves the stream on."""
        from predint_py.stats.sampling import r_batches

        return np.asarray(getattr(r_batches, name)(self._state, *parameters))


def seed_of(stream: RStream) -> int:
    """The seed that the stream began with."""
    return stream._seed


def from_random_seed(random_seed: Array) -> RStream | None:
    """The stream that goes on from R's ``.Random.seed``, or None if that is not a state of the default kinds.

    That vector has the code of the kinds, the place of the next word, and then the words. Our state has the place last.
    The seed that the stream began with is not known, and is given as 0.
    """
    if len(random_seed) != _WORDS + 2 or random_seed[0] != _DEFAULT_KINDS:
        return None
    if not 0 < random_seed[1] <= _WORDS or not random_seed[2:].any():  # R mends these in ways of its own
        return None
    stream = object.__new__(RStream)  # seeding would take longer than most calls from R
    stream._seed, stream._state = 0, np.roll(random_seed[1:].astype(np.uint32), -1).astype(np.int64)
    return stream


def to_random_seed(stream: RStream) -> Array:
    """What ``.Random.seed`` would be in R after the same draws."""
    return np.concatenate([[_DEFAULT_KINDS, stream._state[_WORDS]], stream._state[:_WORDS]]).astype(np.int32)


class RSource:
    """Implements :class:`predint_py.stats.sampling.source.Source` on an `RStream`."""

    def __init__(self, stream: RStream) -> None:
        self._run = stream._run

    def gamma_poisson(self, mean: Floats, kappa: Floats, total: int) -> Draw:
        check_drawable(mean)
        return partial(self._run, "gamma_poisson", mean, kappa)

    def shared_gamma_poisson(self, mean: Floats, kappa: float, size: int) -> Floats:
        check_drawable(mean)
        return self._run("shared_gamma_poisson", mean, float(kappa), size)

    def beta_binomial(self, sizes: Floats, prob: float, weight: Floats, total: int) -> Draw:
        arguments.whole("A size on R's stream", sizes.max(), most=_R_INTEGER - 1)
        return partial(self._run, "beta_binomial", sizes, float(prob), weight)

    def standard_normal(self, size: int, width: int) -> Floats:
        return self._run("normals", size * width).reshape(size, width)

    def subsets(self, population: int, width: int, size: int) -> Array:
        return self._run("samples", population, width, size, False)

    def uniforms(self, size: int, width: int) -> Floats:
        """Return uniform numbers with the shape (size, width), filled row by row. A plugin's counts come from them."""
        return self._run("uniforms", size * width).reshape(size, width)


def _length(n: int, name: str = "n") -> int:
    """Return a number of draws, and refuse one that is not whole, is negative, or is too large to hold."""
    return arguments.whole(name, n, least=0, most=arguments.MAX_HELD)


def _recycled(name: str, values: Any, n: int, *, least: float = -np.inf, most: float = np.inf) -> Floats:
    """Return a parameter's values, repeated or cut to the length `n` as R does. Refuse any outside `least` to `most`.

    A tiny positive `least` stands for "greater than 0".
    """
    if _length(n) == 0:
        return np.empty(0)
    result = arguments.vector(name, values)
    if result.min() < least or result.max() > most:
        if result.max() > most:
            bound = f"at most {most:g}"
        elif least > 0:
            bound = "greater than 0"
        else:
            bound = f"at least {least:g}"
        raise refusal("parameter-out-of-range", "{name} must be {bound}.", name=name, bound=bound)
    # -(-a // b) is a / b rounded up.
    return np.tile(result, -(-_length(n) // len(result)))[: _length(n)]
