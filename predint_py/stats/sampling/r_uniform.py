"""R's default uniform stream, and the draws that are direct functions of it.

Written from the published algorithms and tested against base R as a black box. `state` is 624 words of the
Mersenne Twister (Matsumoto and Nishimura 1998) followed by the place of the next one.
"""

import math

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.sampling.compiled import kernel

# The Mersenne Twister's n and m: its number of words, and how far ahead lies the word that is mixed into each.
_WORDS, _FAR = 624, 397


def initial_state(seed: int) -> Array:
    """Return the state after ``set.seed(seed)``.

    R fills it from the congruential generator 69069 x + 1, after 51 steps. The place of the next word is past the end,
    so that the first draw renews all words.
    """
    words = []
    for _ in range(51 + _WORDS):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    return np.array([*words[51:], _WORDS], dtype=np.int64)


@kernel
def _twisted(word: int, following: int, far: int) -> int:
    """Return the word that replaces `word`, by the Mersenne Twister's recurrence."""
    joined = (word & 0x80000000) | (following & 0x7FFFFFFF)
    return far ^ (joined >> 1) ^ (0x9908B0DF & -(joined & 1))


@kernel
def _twist(state: Array) -> None:
    """Renew all words of the state, and go back to the first.

    The work is cut into stretches in which no index wraps around, so that the compiler can do several words at once.
    """
    for i in range(_WORDS - _FAR):
        state[i] = _twisted(state[i], state[i + 1], state[i + _FAR])
    for i in range(_FAR - 1):
        state[i + _WORDS - _FAR] = _twisted(state[i + _WORDS - _FAR], state[i + _WORDS - _FAR + 1], state[i])
    state[_WORDS - 1] = _twisted(state[_WORDS - 1], state[0], state[_FAR - 1])
    state[_WORDS] = 0


@kernel
def uniform(state: Array) -> float:
    """Draw a uniform number strictly between 0 and 1."""
    return uniform_if(state, True)


@kernel
def uniform_if(state: Array, wanted: bool) -> float:
    """Draw a uniform number if it is `wanted`, and otherwise return any number and leave the stream as it is.

    This spares the caller a branch that the processor could not predict.
    """
    if state[_WORDS] + wanted > _WORDS:
        _twist(state)
    word = state[np.uintp(state[_WORDS])]
    state[_WORDS] += wanted
    # The Mersenne Twister's tempering. A word of 0 then gives a tiny positive number, as in R.
    word ^= word >> 11
    word ^= (word << 7) & 0x9D2C5680
    word ^= (word << 15) & 0xEFC60000
    word ^= word >> 18
    return float(word * 2.0**-32) if word else 0.5 / (2**32 - 1)


@kernel
def polynomial(coefficients: Floats, x: float) -> float:
    """Return the value of a polynomial whose coefficients are in ascending order."""
    total = 0.0
    for i in range(len(coefficients) - 1, -1, -1):
        total = total * x + coefficients[i]
    return total


# Wichura (1988), AS 241: numerator and denominator for the centre, the tail and the far tail.
_AS241 = np.array([
    [3.387132872796366608, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
     45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727],
    [1.0, 42.313330701600911252, 687.1870074920579083, 5394.1960214247511077,
     21213.794301586595867, 39307.89580009271061, 28729.085735721942674, 5226.495278852854561],
    [1.42343711074968357734, 4.6303378461565452959, 5.7694972214606914055, 3.64784832476320460504,
     1.27045825245236838258, 0.24178072517745061177, 0.0227238449892691845833, 7.7454501427834140764e-4],
    [1.0, 2.05319162663775882187, 1.6763848301838038494, 0.68976733498510000455,
     0.14810397642748007459, 0.0151986665636164571966, 5.475938084995344946e-4, 1.05075007164441684324e-9],
    [6.6579046435011037772, 5.4637849111641143699, 1.7848265399172913358, 0.29656057182850489123,
     0.026532189526576123093, 0.0012426609473880784386, 2.71155556874348757815e-5, 2.01033439929228813265e-7],
    [1.0, 0.59983220655588793769, 0.13692988092273580531, 0.0148753612908506148525,
     7.868691311456132591e-4, 1.8463183175100546818e-5, 1.4215117583164458887e-7, 2.04426310338993978564e-15],
])  # fmt: skip


@kernel
def normal(state: Array) -> float:
    """Draw a standard normal number by inversion."""
    return normal_quantile(fine_uniform(state))


@kernel
def fine_uniform(state: Array) -> float:
    """Draw the uniform number behind a normal draw. It is made of two words, and so is finer than `uniform`.

    A caller can tell the sign of the normal draw from it, before the quantile is computed.
    """
    high = np.floor(2**27 * uniform(state))
    return float((high + uniform(state)) / 2**27)


@kernel
def normal_quantile(p: float) -> float:
    """Return the standard normal quantile of a probability, by algorithm AS 241, whose constants these are."""
    q = p - 0.5
    if abs(q) <= 0.425:
        r = 0.180625 - q * q
        return q * polynomial(_AS241[0], r) / polynomial(_AS241[1], r)
    r = math.sqrt(-math.log(min(p, 1 - p)))
    row, r = (2, r - 1.6) if r <= 5 else (4, r - 5)
    return math.copysign(polynomial(_AS241[row], r) / polynomial(_AS241[row + 1], r), q)


# The partial sums of log(2)^k / k!, which start at log(2) and tend to 1.
_LOG2_SERIES = np.cumsum([math.log(2) ** k / math.factorial(k) for k in range(1, 17)])
_LOG2_SERIES[-1] = 1


@kernel
def exponential(state: Array) -> float:
    """Draw an exponential number with a mean of 1, by algorithm SA of Ahrens and Dieter (1972).

    Each leading zero bit of a uniform number adds log(2) to `whole`. The remaining bits give the part under log(2),
    either at once, or by choosing of how many further uniform numbers the least is taken.
    """
    whole, u = 0.0, 2 * uniform(state)
    while u <= 1:
        whole, u = whole + _LOG2_SERIES[0], 2 * u
    u -= 1
    if u <= _LOG2_SERIES[0]:
        return float(whole + u)
    least = uniform(state)
    for bound in _LOG2_SERIES[1:]:
        least = min(least, uniform(state))
        if u <= bound:
            break
    return float(whole + least * _LOG2_SERIES[0])


@kernel
def index_below(state: Array, size: int) -> int:
    """Draw a whole number under `size` by rejection, from 16 random bits at a time."""
    bits = math.ceil(math.log2(size))
    while True:
        value = 0
        for _ in range(bits // 16 + 1):
            value = 65536 * value + int(65536 * uniform(state))
        value &= (1 << bits) - 1
        if value < size:
            return value
