"""The zero-inflated negative binomial. README.md has the parametrisation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import predint_py as pi

Params = Mapping[str, Any]

_BOUNDS = {"lambda": (1e-300, np.inf), "kappa": (0, 1e4), "zero": (0, 0.999)}
_EXACT = 16  # sums over j < count are written out up to here, and by the Euler-Maclaurin formula from here
_MOMENT_STEPS = 6
_BLOCK = 2**14  # values per pass, so that the temporaries stay in the processor's cache


def _at_risk() -> pi.Model:
    return pi.get_model("negative-binomial")


class ZeroInflatedNegativeBinomial(pi.Model):
    """Negative-binomial counts, but a share of the clusters never has an event."""

    name = "zero-inflated-negative-binomial"

    def fit(self, counts: Any, offsets: Any) -> Params:
        best = {**_at_risk().fit(counts, offsets), "zero": np.zeros(len(counts))}
        # Without a zero, any inflation only lowers the likelihood.
        rows = np.flatnonzero((counts == 0).any(axis=1) & counts.any(axis=1))
        if not rows.size:
            return best
        some = counts[rows]
        plain = {name: values[rows] for name, values in best.items()}
        likelihood = _Likelihood(some, offsets)
        height = likelihood.height(plain, np.arange(len(rows)))
        scales = {"kappa": len(offsets) / some.sum(axis=1).mean(), "zero": 0.02}

        def improve(start: Params, tried: Any) -> Any:
            """Search from `start` in the rows `tried`, and return those that it leaves as they were."""
            found = pi.maximum_likelihood(
                self.log_pmf,
                some[tried],
                offsets,
                start={name: values[tried] for name, values in start.items()},
                bounds=_BOUNDS,
                scales=scales,
                derivatives=lambda params, going: likelihood(params, tried[going]),
            )
            # A search that failed gives NaN, and so is never the better one.
            reached = likelihood.height(found, tried)
            better = reached > height[tried] + 1e-9
            height[tried[better]] = reached[better]
            for name, values in found.items():
                best[name][rows[tried[better]]] = values[better]
            return tried[~better]

        # Zeros can be put down to inflation or to kappa, and each reading can have a maximum of its own.
        every = np.arange(len(rows))
        left = improve(_moment_estimate(some, offsets), every)
        if offsets.max() > 10 * offsets.min():  # small and large clusters can then favour different amounts of each
            improve(plain, every)
        elif left.size:
            improve(plain, left)
        return best

    def sample(self, params: Params, offsets: Any, size: int, rng: np.random.Generator) -> Any:
        return self._inflated(_at_risk().sample(params, offsets, size, rng), params, rng)

    def sample_within(self, params: Params, offsets: Any, size: int, rng: np.random.Generator) -> Any:
        """A trial shares the gamma factor. Being at risk is each cluster's own affair."""
        return self._inflated(_at_risk().sample_within(params, offsets, size, rng), params, rng)

    def mean(self, params: Params, offsets: Any) -> Any:
        return (1 - params["zero"]) * params["lambda"] * offsets

    def variance(self, params: Params, offsets: Any) -> Any:
        return self.mean(params, offsets) * (1 + params["lambda"] * offsets * (params["kappa"] + params["zero"]))

    def log_pmf(self, params: Params, counts: Any, offsets: Any) -> Any:
        at_risk = np.log1p(-params["zero"]) + _at_risk().log_pmf(params, counts, offsets)
        with np.errstate(divide="ignore"):
            return np.where(counts == 0, np.logaddexp(np.log(params["zero"]), at_risk), at_risk)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        """Inflation and kappa each make half of the overdispersion."""
        if dispersion < 1:
            raise pi.InputError(f"This model needs a dispersion of at least 1, not {dispersion:g}.")
        odds = (dispersion - 1) / (2 * rate * offset)
        zero = odds / (1 + odds)
        return {"lambda": rate * (1 + odds), "kappa": zero, "zero": zero}

    @staticmethod
    def _inflated(counts: Any, params: Params, rng: np.random.Generator) -> Any:
        return counts * (rng.random(counts.shape) >= params["zero"])


def _moment_estimate(counts: Any, offsets: Any) -> Params:
    """From the positive counts, at first as if every zero were inflation, and then with kappa's share taken off."""
    events, positive = counts.sum(axis=1), counts > 0
    exposure, squares = positive @ offsets, (counts * (counts - 1)) @ (1 / offsets) / events
    typical, reached = exposure / positive.sum(axis=1), 1.0
    for _ in range(_MOMENT_STEPS):
        rate = reached * events / exposure
        kappa = np.maximum(squares / rate - 1, 1e-9)
        reached = np.maximum(-np.expm1(-np.log1p(kappa * rate * typical) / kappa), exposure / offsets.sum())
    return {"lambda": rate, "kappa": kappa, "zero": 1 - events / (rate * offsets.sum())}


class _Likelihood:
    """The log-likelihood less a constant, with its derivatives, from sums over the clusters that share an offset.

    Arrays have the rows of `counts` along their last axis.
    """

    def __init__(self, counts: Any, offsets: Any) -> None:
        order = np.argsort(offsets, kind="stable")
        distinct, first, repeats = np.unique(offsets[order], return_index=True, return_counts=True)
        self.offsets, self.repeats, ordered = distinct[:, None], repeats[:, None], counts.T[order]
        self.events, self.zeros = np.add.reduceat(ordered, first), np.add.reduceat(ordered == 0, first, dtype=float)
        self.over = np.array([(ordered > j).sum(axis=0) for j in range(_EXACT)], dtype=float)
        largest = np.sort(counts, axis=1)[:, len(offsets) - int(self.over[-1].max()) :]
        self.large = np.maximum(largest.T, _EXACT, order="C")
        # The formulas divide by kappa. So near to 0 it changes no variance by over a hundred-thousandth.
        self.least_kappa = 1e-5 / counts.max(axis=1)

    def height(self, params: Params, rows: Any) -> Any:
        with np.errstate(all="ignore"):
            return self(params, rows)[0]

    def __call__(self, params: Params, rows: Any) -> tuple[Any, Any, Any]:
        result = np.empty((10, len(rows)))
        block = max(_BLOCK // max(len(self.offsets), len(self.large), 4), 1)
        for top in range(0, len(rows), block):
            part = slice(top, top + block)
            rate, kappa, zero = (params[name][part] for name in _BOUNDS)
            shifted = np.maximum(kappa, self.least_kappa[rows[part]])
            own = result[:, part]
            own[:] = self._by_offset(rate, shifted, zero, rows[part])
            own[[0, 2, 7]] += self._rising(shifted, rows[part])
            own[:4] += (kappa - shifted) * own[[2, 5, 7, 8]]
        return result[0], result[1:4], result[[[4, 5, 6], [5, 7, 8], [6, 8, 9]]]

    def _by_offset(self, rate: Any, kappa: Any, zero: Any, rows: Any) -> list[Any]:
        """All but `_rising`: the value, the gradient, and the Hessian's upper triangle."""
        events, zeros = self.events.take(rows, axis=1), self.zeros.take(rows, axis=1)
        others, total, positive = self.repeats - zeros, events.sum(axis=0), self.over[0, rows]
        x = self.offsets * (kappa * rate)
        log, w = np.log1p(x), 1 / (1 + x)
        u = x * w
        gap = log - u
        # A cluster at risk has no event with probability p, and log(p) = -log / kappa. Its derivatives are
        # -u / kappa by log(rate), and gap / kappa^2 by kappa.
        p = np.exp(np.maximum(log / -kappa, -200))
        chance = zero + (1 - zero) * p
        share = p / chance
        at_risk = (1 - zero) * share  # the probability of that, given no event
        weight, doubt = others + zeros * at_risk, zeros * at_risk * (1 - at_risk)
        by_zero, cross = (1 - p) / chance, zeros * share / chance
        events_u, weight_u, doubt_u = events * u, weight * u, doubt * u
        eu, euu, wu, wuu, wgap = (
            events_u.sum(0),
            _dot(events_u, u),
            weight_u.sum(0),
            _dot(weight_u, u),
            _dot(weight, gap),
        )
        t = 1 / kappa
        value = total * np.log(rate) + positive * np.log1p(-zero) + _dot(zeros, np.log(chance))
        return [
            value - _dot(events, log) - t * _dot(others, log),
            (total - eu - t * wu) / rate,
            t * (t * wgap - eu),
            _dot(zeros, by_zero) - positive / (1 - zero),
            (euu - total + t * (wuu + t * _dot(doubt_u, u))) / rate**2,
            t * (euu - eu + t * (wuu - t * _dot(doubt_u, gap))) / rate,
            t * _dot(cross, u) / rate,
            t * t * (euu + t * (wuu - 2 * wgap + t * _dot(doubt * gap, gap))),
            -t * t * _dot(cross, gap),
            -_dot(zeros * by_zero, by_zero) - positive / (1 - zero) ** 2,
        ]

    def _rising(self, kappa: Any, rows: Any) -> Any:
        """The sum over clusters and j < count of log(1 + j kappa), and its two derivatives."""
        over, j = self.over[1:].take(rows, axis=1), np.arange(1.0, _EXACT)[:, None]
        factor = 1 + j * kappa
        slope = j / factor
        result = np.array([_dot(over, np.log(factor)), _dot(over, slope), -_dot(over * slope, slope)])
        if len(self.large):
            result += _smooth_rising(self.large.take(rows, axis=1), kappa)
            result -= len(self.large) * _smooth_rising(np.full((1, 1), _EXACT), kappa)
        return result


def _smooth_rising(counts: Any, kappa: Any) -> Any:
    """`_rising`, but for a term that is the same for all counts from `_EXACT` up."""
    x = counts * kappa
    log, w = np.log1p(x), 1 / (1 + x)
    u, ww = x * w, w * w
    gap, logs = (x - log).sum(axis=0), log.sum(axis=0)
    return np.array([
        (_dot(x, log) - gap) / kappa - logs / 2 + kappa * w.sum(axis=0) / 12,
        (gap / kappa - u.sum(axis=0) / 2) / kappa + ww.sum(axis=0) / 12,
        ((_dot(x, u) - 2 * gap) / kappa + _dot(u, u) / 2) / kappa**2 - _dot(u, ww) / (6 * kappa),
    ])  # fmt: skip


def _dot(first: Any, second: Any) -> Any:
    return np.einsum("hn,hn->n", first, second)


@pi.hookimpl
def register_models(register: Callable[[pi.Model], None]) -> None:
    register(ZeroInflatedNegativeBinomial())
