"""What the recordings do not cover: Python's side of the interface, and where R is wrong."""

import pickle
import warnings

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot

import predint_py as pi


def ones(*counts):
    return {"y": counts, "offset": [1] * len(counts)}


def test_fields_and_generics(tarone):
    result = pi.quasi_pois_pi(tarone, newdat={"y": [20, 70], "n": [3, 3]}, nboot=500, rng=1)
    assert result.lambda_ == result["lambda"] == pytest.approx(1654 / 198)
    assert pi.as_data_frame(result).equals(result.prediction)
    assert pi.summary(result)["cover"].tolist() == [True, False]
    assert repr(result).startswith("Simultaneous 95 % prediction intervals")
    assert "<table" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).summary().equals(result.summary())
    assert not hasattr(result, "kappa")
    assert repr(pi.neg_bin_pi(tarone, None, 3, "upper", alpha=0.01, nboot=500)).startswith("Pointwise 99 % upper")


def test_cover_is_strict():
    assert pi.normal_pi(0, 1, m=2, q=2, newdat={"y": [2, 1.99]}).summary()["cover"].tolist() == [False, True]


def test_plots(tarone):
    result = pi.quasi_pois_pi(tarone, newoffset=3, nboot=500, rng=1, traceplot=True)
    assert [ax.lines[-1].get_xdata()[0] for ax in pyplot.gcf().axes] == result.q.tolist()
    history, interval = pi.plot(result).axes
    assert history.lines[0].get_ydata().tolist() == tarone["revertants"].tolist()
    assert interval.collections[0].get_segments()[0][:, 1].tolist() == result.prediction.iloc[0].tolist()
    assert len(pi.qb_pi(50, [50, 50], 0.3, 2, alternative="upper").plot().axes) == 1


def test_any_table_serves(tarone):
    expected = pi.quasi_pois_pi(tarone, newoffset=3, nboot=300, rng=1).prediction
    for data in (
        pl.DataFrame(tarone.to_dict("list")),
        tarone.to_dict("list"),
        tarone.to_numpy(),
        tarone.to_numpy().tolist(),
    ):
        assert pi.quasi_pois_pi(data, newoffset=3, nboot=300, rng=1).prediction.equals(expected)


def test_boot_predint_gives_sequences_of_tables():
    boot = pi.boot_predint(pi.qp_pi([3, 3], [1, 2, 3], 100, 30), nboot=400, rng=1)
    assert boot["bs_histdat"][0]["offset"].tolist() == [1, 2, 3]
    assert len(boot.bs_futdat[10:20]) == 10
    assert np.corrcoef(np.transpose([table["y"] for table in boot.bs_futdat]))[0, 1] > 0.9
    assert pi.summary(boot).to_numpy().tolist() == [[400, 2], [400, 3]]


def test_negative_binomial_in_days_warns_and_the_python_door_does_not_move():
    years = np.array([[3, 1.0], [14, 2], [1, 1.5], [9, 1], [2, 2], [20, 3]])
    with pytest.warns(pi.CalibrationWarning, match="unit of the offsets"):
        in_days = pi.neg_bin_pi(years * [1, 365], newoffset=365, nboot=300, rng=1)
    assert in_days.pred_se > 2 * pi.neg_bin_pi(years, newoffset=1, nboot=300, rng=1).pred_se
    se = [
        pi.control_limits(years * [1, u], model="negative-binomial", new_offset=u).to_frame()["se"].item()
        for u in (1, 365)
    ]
    assert se[0] == pytest.approx(se[1])


def test_constant_counts_get_the_poisson_boundary():
    with pytest.warns(pi.DispersionWarning, match="Poisson boundary"):
        result = pi.neg_bin_pi(ones(5, 5, 5, 5, 5, 5), newoffset=1, nboot=500, rng=pi.RStream(1))
    assert (result.lambda_, result.kappa) == (5, 0)


def test_every_resample_with_an_event_is_fitted_and_one_warning_counts_the_rest():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pi.neg_bin_pi(ones(0, 0, 0, 1, 0), newoffset=1, nboot=200, rng=pi.RStream(1))
    empty = sum(not table["y"].any() for table in pi.boot_predint(result, 200, rng=pi.RStream(1)).bs_histdat)
    messages = [str(w.message) for w in caught if w.category is pi.SparseHistoryWarning]
    assert messages == [f"{empty} of 200 resamples have no events and were left out."]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"histdat": ones(0, 0, 0)}, "All historical counts are zero"),
        ({"alpha": 5}, "alpha must lie strictly between 0 and 1"),
        ({"histdat": ones(4)}, "only one cluster"),
        ({"histdat": ones(4, None, 2)}, "histdat: In row 2.*missing"),
        ({"histdat": ones(4, 1.5, 2)}, "row 2.*whole number"),
        ({"adjust": "witin"}, "adjust.*Did you mean 'within'"),
        ({"newoffset": None}, "exactly one of newdat and newoffset"),
        ({"newoffset": None, "newdat": [20, 30]}, "newdat needs.*offsets"),
        ({"newoffset": -1}, "newoffset must be greater than 0"),
        ({"delta_min": 11}, "delta_max"),
        ({"rng": "one"}, "rng must be"),
    ],
)
@pytest.mark.parametrize("function", ["quasi_pois_pi", "neg_bin_pi"])
def test_errors_name_the_cause(function, options, words):
    with pytest.raises(pi.InputError, match=words):
        getattr(pi, function)(**{"histdat": ones(3, 9, 20), "newoffset": 1} | options)


def test_newsize_must_be_above_phi():
    with pytest.raises(pi.InputError, match="newsize must be above.*beta_bin_pi"):
        pi.quasi_bin_pi({"a": [2, 30, 11], "b": [48, 20, 39]}, newsize=3)


def test_newdat_must_match_the_offsets_of_a_simple_interval():
    with pytest.raises(pi.InputError, match="offsets of newdat"):
        pi.qp_pi(3, [3, 3], 5, 2, newdat=ones(4))


@pytest.mark.parametrize(
    ("function", "limits"),
    [(pi.quasi_bin_pi, [-0.0793215511, 2.7138173]), (pi.beta_bin_pi, [-0.0627353327, 0.999999999])],
)
def test_half_a_success_corrects_a_history_without_events_as_in_r(function, limits):
    history = {"y": [0.5] + [0] * 7, "n": [49.5] + [50] * 7}
    with warnings.catch_warnings():
        warnings.simplefilter("error", pi.DataWarning)
        result = function(history, newsize=50, nboot=200, rng=pi.RStream(1))
    assert result.prediction.iloc[0].tolist() == pytest.approx(limits, rel=1e-7)


def test_other_fractions_are_doubted_or_refused():
    with pytest.warns(pi.DataWarning, match="not shares or percentages"):
        pi.pi_rho_est({"dead": [12.3, 20.1], "alive": [87.7, 79.9]})
    with pytest.raises(pi.InputError, match="row 1.*take from the other"):
        pi.quasi_bin_pi({"y": [0.5, 0], "n": [50, 50]}, newsize=50)
    with pytest.raises(pi.InputError, match="newdat: In row 1.*not a whole number"):
        pi.quasi_bin_pi({"y": [3, 9], "n": [50, 50]}, newdat={"y": [0.5], "n": [49.5]})
