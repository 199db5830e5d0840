"""`count_pi`: predint's own functions for its four models, and the same steps for any other."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.sampling.r_stream import to_random_seed

pytestmark = pytest.mark.usefixtures("fresh_registry")

QUICK = {"nboot": 400, "tolerance": 0.005}
STREAMS = pytest.mark.parametrize("stream", [np.random.default_rng, pi.RStream], ids=["NumPy", "R"])
MICE = pi.data("mortality_HCD")
TARONE = pi.datasets.tarone()


class Geometric(pi.Model):
    """It has no `log_pmf`. Its one parameter may have any name."""

    name = "geometric"

    def __init__(self, parameter="rate"):
        self.parameter = parameter

    def fit(self, counts, offsets):
        return {self.parameter: counts.sum(axis=1) / offsets.sum()}

    def sample(self, params, offsets, size, rng):
        return rng.geometric(1 / (1 + self.mean(params, offsets)), (size, len(offsets))) - 1

    def mean(self, params, offsets):
        return params[self.parameter] * offsets

    def variance(self, params, offsets):
        return self.mean(params, offsets) * (1 + self.mean(params, offsets))


class GeometricWithPmf(Geometric):
    def log_pmf(self, params, counts, offsets):
        return stats.nbinom.logpmf(counts, 1, 1 / (1 + self.mean(params, offsets)))


class GeometricTrials(GeometricWithPmf):
    """The clusters of a trial share the exponential factor on their Poisson means."""

    def sample_within(self, params, offsets, size, rng):
        return rng.poisson(rng.exponential(size=(size, 1)) * self.mean(params, offsets))


BINOMIAL = pi.model_from_functions(
    "binomial",
    fit=lambda counts, sizes: {"p": counts.sum() / sizes.sum()},
    sample=lambda params, sizes, rng: rng.binomial(sizes.astype(int), params["p"]),
    mean=lambda params, sizes: params["p"] * sizes,
    variance=lambda params, sizes: params["p"] * (1 - params["p"]) * sizes,
    log_pmf=lambda params, counts, sizes: stats.binom.logpmf(counts, sizes, params["p"]),
    kind="proportion",
)


def assert_same_fields(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in theirs.keys():  # noqa: SIM118
        if isinstance(theirs[name], pd.DataFrame):
            pd.testing.assert_frame_equal(ours[name], theirs[name], check_exact=True)
        else:
            np.testing.assert_equal(ours[name], theirs[name])


def state_of(rng):
    return to_random_seed(rng).tolist() if isinstance(rng, pi.RStream) else rng.bit_generator.state


def counts_in(tables):
    return np.array([table.iloc[:, 0] for table in tables])


def test_it_has_the_arguments_of_quasi_pois_pi():
    ours = dict(inspect.signature(pi.count_pi).parameters)
    assert list(ours)[1] == "model"
    del ours["model"], ours["newsize"]
    assert list(ours.values()) == list(inspect.signature(pi.quasi_pois_pi).parameters.values())


@STREAMS
@pytest.mark.parametrize(
    ("model", "function", "history", "future"),
    [
        ("quasi-poisson", pi.quasi_pois_pi, TARONE, {"newoffset": [3, 3]}),
        ("negative-binomial", pi.neg_bin_pi, TARONE, {"newdat": TARONE[:2], "adjust": "between"}),
        ("quasi-binomial", pi.quasi_bin_pi, MICE, {"newsize": [40, 50]}),
        ("beta-binomial", pi.beta_bin_pi, MICE, {"newdat": MICE[:2], "alternative": "upper"}),
    ],
)
def test_predints_models_give_their_own_functions_result(stream, model, function, history, future):
    their_rng = stream(1)
    theirs = function(history, **future, **QUICK, rng=their_rng)
    for given in (model, pi.get_model(model), type(pi.get_model(model))()):
        rng = stream(1)
        ours = pi.count_pi(history, given, **future, **QUICK, rng=rng)
        assert_same_fields(ours, theirs)
        assert (repr(ours), state_of(rng)) == (repr(theirs), state_of(their_rng))


@STREAMS
@pytest.mark.parametrize(
    ("model", "history", "offset"),
    [("poisson", TARONE, 3), (Geometric(), TARONE, 3), (GeometricWithPmf(), TARONE, 3), (BINOMIAL, MICE, 50)],
    ids=["poisson", "sample", "log_pmf", "proportions"],
)
def test_other_models_give_limits_near_their_quantiles(stream, model, history, offset):
    """With so long a history the estimate's error is small, so each limit leaves out about a tenth of the fit."""
    history = pd.concat([history] * 3)
    word = "newsize" if model is BINOMIAL else "newoffset"
    result = pi.count_pi(history, model, **{word: offset}, alpha=0.2, nboot=2000, tolerance=0.005, rng=stream(1))
    mean = history.iloc[:, 0].mean()
    fit = {"poisson": stats.poisson(mean), "geometric": stats.geom(1 / (1 + mean), loc=-1)}
    fit["binomial"] = stats.binom(offset, mean / offset)
    truth = fit[result.model]
    assert result.y_star_hat == pytest.approx([mean])
    assert result.pred_se == pytest.approx([truth.std() * np.sqrt(1 + 1 / len(history))])
    slack = 0.005 + 4 * np.sqrt(0.1 * 0.9 / 2000)  # The search's tolerance, and four Monte Carlo errors.
    for limit, share in zip(result.prediction.iloc[0], (0.1, 0.9), strict=True):
        assert truth.ppf(share - slack) - 1 < limit < truth.ppf(share + slack) + 1


@STREAMS
@pytest.mark.parametrize("model", ["poisson", "poisson-lognormal", Geometric()], ids=str)
def test_the_generics_take_any_models_result(stream, model):
    new = {"revertants": [25, 400], "plates": [3, 3]}
    result = pi.count_pi(TARONE, model, new, adjust="between", **QUICK, rng=stream(1))
    assert set(pi.quasi_pois_pi(TARONE, new, **QUICK, rng=1).keys()) - {"lambda", "phi"} < set(result.keys())
    assert pi.summary(result)["cover"].tolist() == [True, False]
    assert f"({result.model}, MS22mod)" in repr(result)
    assert pi.plot(result).axes[0].lines[0].get_ydata().tolist() == TARONE["revertants"].tolist()
    assert [ax.lines[-1].get_xdata()[0] for ax in result.traceplot().axes] == result.q.tolist()
    copy = pickle.loads(pickle.dumps(result))
    assert pi.as_data_frame(copy).equals(result.prediction)
    histories = counts_in(pi.boot_predint(copy, 100, "between", rng=stream(2)).bs_histdat)
    assert histories.shape == (100, 66)
    assert abs(histories.mean() - result.y_star_hat[0]) < 4 * result.pred_se[0] / np.sqrt(histories.size)


@pytest.mark.parametrize(
    ("model", "history", "future", "quantiles"),
    [
        (GeometricWithPmf(), TARONE, {"newoffset": [3, 3]}, lambda u, mean: stats.nbinom.ppf(u, 1, 1 / (1 + mean))),
        (BINOMIAL, MICE, {"newsize": [50, 50]}, lambda u, mean: stats.binom.ppf(u, 50, mean / 50)),
    ],
)
def test_on_rs_stream_a_count_is_the_quantile_of_one_uniform_number(model, history, future, quantiles):
    calibrated, resampled, plain = pi.RStream(5), pi.RStream(5), pi.RStream(5)
    result = pi.count_pi(history, model, **future, adjust="between", **QUICK, rng=calibrated)
    boot = pi.boot_predint(result, 400, "between", rng=resampled)
    for tables in (boot.bs_futdat, boot.bs_histdat):
        counts = counts_in(tables)
        assert counts.ravel().tolist() == quantiles(plain.runif(counts.size), result.y_star_hat[0]).tolist()
    assert state_of(calibrated) == state_of(resampled) == state_of(plain)


def test_without_log_pmf_rs_stream_seeds_numpy():
    result = pi.count_pi(TARONE, Geometric(), newoffset=3, **QUICK, rng=pi.RStream(1))
    pi.set_seed(1)
    assert_same_fields(pi.count_pi(TARONE, Geometric(), newoffset=3, **QUICK), result)
    assert pi.count_pi(TARONE, Geometric(), newoffset=3, **QUICK).q.tolist() != result.q.tolist()
    high, low = (pi.RStream(7).runif(2) * 2**24).astype(int)
    expected = Geometric().sample(result.estimates, np.array([3]), 20, np.random.default_rng(high * 2**24 + low))
    assert counts_in(pi.boot_predint(result, 20, rng=pi.RStream(7)).bs_futdat).tolist() == expected.tolist()


@STREAMS
def test_a_trial_needs_the_models_shared_draw(stream):
    with pytest.raises(pi.InputError, match="'geometric'.* has no sample_within.*use adjust='between'"):
        pi.count_pi(TARONE, GeometricWithPmf(), newoffset=[3, 3], rng=stream(1))
    result = pi.count_pi(TARONE, GeometricTrials(), newoffset=[3, 3], **QUICK, rng=stream(1))
    within, between = (pi.boot_predint(result, 400, adjust, rng=stream(1)) for adjust in ("within", "between"))
    assert np.corrcoef(counts_in(within.bs_futdat).T)[0, 1] > 0.9  # It is 25 / 26.
    assert abs(np.corrcoef(counts_in(between.bs_futdat).T)[0, 1]) < 0.2


@pytest.mark.parametrize("name", ["q", "alternative", "prediction", "newsize", "newoffset", "estimates", "adjust"])
def test_a_parameter_overwrites_no_field(name):
    usual = pi.count_pi(TARONE, Geometric(), newoffset=3, **QUICK, rng=1)
    result = pi.count_pi(TARONE, Geometric(name), newoffset=3, **QUICK, rng=1)
    assert result.estimates == {name: usual.rate}
    assert set(usual.keys()) - set(result.keys()) == {"rate"}
    assert result.summary().equals(usual.summary())
    drawn = [counts_in(pi.boot_predint(interval, 3, rng=1).bs_histdat).tolist() for interval in (result, usual)]
    assert drawn[0] == drawn[1]


@STREAMS
def test_a_plugin_with_a_built_in_name_stays_itself(stream):
    disguised = type("Disguised", (Geometric,), {"name": "quasi-poisson", "__hash__": None})("phi")
    results = [pi.count_pi(TARONE, model, newoffset=3, **QUICK, rng=stream(1)) for model in (disguised, Geometric())]
    assert results[0].prediction.equals(results[1].prediction)
    drawn = [counts_in(pi.boot_predint(result, 3, rng=stream(1)).bs_histdat).tolist() for result in results]
    assert drawn[0] == drawn[1]


@STREAMS
def test_failed_refits_are_counted_and_too_many_are_refused(stream):
    def failing_from(count):
        def fit(self, counts, offsets):
            return {"rate": np.where(counts[:, 0] < count, counts.sum(axis=1) / offsets.sum(), np.nan)}

        return type("Failing", (GeometricWithPmf,), {"fit": fit})()

    with pytest.warns(pi.CalibrationWarning, match=r"\d+ of 400 refits of model 'geometric'.* failed and were left"):
        pi.count_pi(TARONE, failing_from(90), newoffset=3, **QUICK, rng=stream(1))
    with pytest.raises(pi.FitError, match="over the limit of 10%"):
        pi.count_pi(TARONE, failing_from(40), newoffset=3, **QUICK, rng=stream(1))


@pytest.mark.parametrize(
    ("history", "model", "future", "words"),
    [
        (TARONE, "poisson", {"newsize": 3}, "is for counts, so give newoffset in place of newsize"),
        (TARONE, "quasi-poisson", {"newoffset": 3, "newsize": 3}, "give newoffset in place of newsize"),
        (MICE, "beta-binomial", {"newoffset": 50}, "newsize in place of newoffset. histdat holds successes and fail"),
        (MICE, BINOMIAL, {"newdat": MICE, "newoffset": 50}, "is for proportions"),
        (MICE, BINOMIAL, {}, "exactly one of newdat and newsize"),
        ({"dead": [0.5, 0], "alive": [9.5, 10]}, BINOMIAL, {"newsize": 10}, "0.5 is not a whole number"),
        (TARONE, "poison", {"newoffset": 3}, "Did you mean 'poisson'"),
        (TARONE, TARONE, {}, "model must be a registered name"),
    ],
)
def test_refusals(history, model, future, words):
    with pytest.raises(pi.InputError, match=words):
        pi.count_pi(history, model, **future)
