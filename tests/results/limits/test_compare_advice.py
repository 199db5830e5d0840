"""The scores of `compare`, its advice, and what it says that a method costs."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import predint_py as pi
from predint_py._plugins import Registered
from predint_py.present import as_text
from predint_py.results.limits.model_advice import Ranking
from predint_py.results.views.comparison_table import comparison_document
from predint_py.stats.models.leave_one_out import log_scores, ranked
from predint_py.stats.models.registry import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")

BUILT_IN = ["quasi-poisson", "negative-binomial", "poisson"]
QUICK = {"nboot": 100, "rng": 1}
COUNTS = np.array([12, 20, 15, 28, 16, 19, 22, 17, 21, 35])


def growing_dispersion(clusters=120):
    """Return negative-binomial counts whose offsets differ so widely that no one phi suits them all."""
    offsets = np.resize([1.0, 200.0], clusters)
    rng = np.random.default_rng(1)
    return pd.DataFrame({"y": rng.poisson(5 * offsets * rng.gamma(5, 1 / 5, clusters)), "n": offsets})


def by_model(table, column):
    return table[table["method"] == "simple"].set_index("model")[column]


def test_the_score_and_its_standard_error_are_those_of_a_plain_loop():
    table = pi.compare(COUNTS, models=["poisson", "quasi-poisson"], **QUICK)
    poisson, quasi = [], []
    for h, count in enumerate(COUNTS):
        others = np.delete(COUNTS, h)
        mean, phi = others.mean(), others.var(ddof=1) / others.mean()
        poisson.append(-stats.poisson.logpmf(count, mean))
        quasi.append(-stats.nbinom.logpmf(count, mean / (phi - 1), 1 / phi))
    scores = {"poisson": np.mean(poisson), "quasi-poisson": np.mean(quasi)}
    assert by_model(table, "cv_score").to_dict() == pytest.approx(scores)
    errors = by_model(table, "cv_se")[sorted(scores, key=scores.get)]
    assert errors.tolist() == pytest.approx([0, stats.sem(np.subtract(poisson, quasi))])
    assert table.loc[table["model"] == "", "cv_score"].isna().all()
    assert list(table.columns[-5:]) == ["note", "cv_score", "cv_se", "cv_outside", "advised"]


def test_the_default_stands_on_tarones_data_although_it_need_not_score_best(tarone):
    table = pi.compare(tarone, "revertants", "plates", models=BUILT_IN[::-1], **QUICK)
    assert table.attrs["advice"] == (
        "No clear difference between the best models. Keep the default, quasi-poisson. Clearly worse: poisson."
    )
    assert set(table.loc[table["advised"], "model"]) == {"quasi-poisson"}


@pytest.mark.parametrize(
    ("models", "advice"),
    [
        (
            ["poisson", "negative-binomial"],
            "Take model='negative-binomial'. It predicts this history clearly better th",
        ),
        (["negative-binomial", "poisson"], "Keep negative-binomial. It predicts this history clearly best."),
    ],
)
def test_without_the_default_the_first_model_stands(tarone, models, advice):
    assert pi.compare(tarone, "revertants", "plates", models=models, **QUICK).attrs["advice"].startswith(advice)


@pytest.mark.parametrize(("clusters", "phi"), [(6, 1.001), (6, 3), (25, 3)])
def test_histories_of_the_default_are_hardly_ever_advised_to_leave_it(clusters, phi):
    offsets, models = np.full(clusters, 3.0), [pi.get_model(name) for name in BUILT_IN]
    taken = []
    for counts in models[0].sample({"lambda": 8, "phi": phi}, offsets, 100, np.random.default_rng(1)):
        scores = {model.name: log_scores(model, counts, offsets) for model in models}
        taken.append(Ranking("", ranked(scores)).to_take("quasi-poisson"))
    assert taken.count("quasi-poisson") >= 98


def test_among_many_histories_a_difference_must_be_larger():
    scores = {"best": np.linspace(2, 4, 30), "other": np.linspace(2, 4, 30) + 0.2}  # They differ by 6 in all.
    assert [ranked(scores, histories=number)[1].clearly_worse for number in (7, 8)] == [True, False]


def test_the_command_opens_with_the_advice_and_csv_and_json_carry_it(predint):
    growing_dispersion().to_csv("history.csv", index=False)
    command = ["compare", "history.csv", "--count", "y", "--offset", "n", "--nboot", 100, "--seed", 1]
    for model in BUILT_IN:
        command += ["--model", model]
    lines = predint(*command).out.splitlines()
    assert lines[0].startswith("Take --model negative-binomial. It predicts this history clearly better")
    assert "Limits for y, by method, with the model negative-binomial" in lines
    as_csv, as_json = predint(*command, "--format", "csv"), predint(*command, "--format", "json")
    for frame in (pd.read_csv(io.StringIO(as_csv.out)), pd.DataFrame(json.loads(as_json.out))):
        assert set(frame.loc[frame["advised"], "model"]) == {"negative-binomial"}
    assert "Take --model negative-binomial." in as_csv.err


def test_each_stratum_and_phase_gets_its_own_advice_and_all_are_summed_up():
    plain = pd.DataFrame({"y": COUNTS, "n": 1.0})
    parts = [
        growing_dispersion().assign(lab="A", kit="old"),
        plain.assign(lab="A", kit="new"),
        plain.assign(lab="B", kit="old"),
        plain.assign(lab="C", kit="old", y=0),
    ]
    table = pi.compare(pd.concat(parts, ignore_index=True), "y", "n", by="lab", phase="kit", models=BUILT_IN, **QUICK)
    advised = table[table["advised"]].groupby(["lab", "phase"])["model"].first().to_dict()
    assert advised == {("A", "old"): "negative-binomial", ("A", "new"): "quasi-poisson", ("B", "old"): "quasi-poisson"}
    assert table.attrs["advice"] == (
        "Take model='negative-binomial' for 1 of 4 histories, where it predicts clearly better: lab A, kit old. "
        "For 2 others, keep the default, quasi-poisson. The models could not be compared in 1 history, for want of "
        "events or of a fit."
    )


@pytest.mark.parametrize("flags", [[], ["--details"], ["--by", "hospital"], ["--by", "hospital", "--details"]])
def test_large_counts_and_long_names_fit_into_100_columns(predint, flags):
    counts = np.random.default_rng(1).normal(120_000, 9000, 16).round()
    pd.DataFrame({"hospital": ["Royal Infirmary", "St Mary"] * 8, "y": counts}).to_csv("history.csv", index=False)
    models = ["--model", "quasi-poisson", "--model", "negative-binomial"]
    out = predint("compare", "history.csv", "--count", "y", "--nboot", 100, "--seed", 1, *models, *flags).out
    assert max(map(len, out.splitlines())) <= 100
    assert all(method in out for method in ("c-chart", "mean-sd", "simple", "calibrated", "predictive"))


def test_nothing_is_advised_where_nothing_can_be_compared():
    measured = pi.compare({"x": COUNTS / 7}, value="x", **QUICK)
    alone = pi.compare(COUNTS, models="poisson", **QUICK)
    short = pi.compare([3, 8], models=BUILT_IN, **QUICK)
    assert [table["advised"].any() for table in (measured, alone, short)] == [False] * 3
    assert (measured.attrs["advice"], alone.attrs["advice"]) == ("", "")
    assert short.attrs["advice"].code == "models-not-compared"
    assert measured["cv_score"].isna().all()


@pytest.mark.parametrize("sizes", [[50] * 10, [40, 45, 200, 60, 50, 300, 48, 52, 90, 70]], ids=["equal", "unequal"])
def test_the_beta_binomials_aic_is_at_the_maximum_of_its_likelihood(sizes):
    table = pi.compare({"y": COUNTS, "n": sizes}, "y", size="n", **QUICK)
    best = optimize.minimize(lambda x: -stats.betabinom.logpmf(COUNTS, sizes, *np.exp(x)).sum(), [1.0, 1.0])
    assert by_model(table, "aic")["beta-binomial"] == pytest.approx(4 + 2 * best.fun, abs=1e-5)
    assert by_model(table, "cv_score").notna().all()


def test_without_overdispersion_that_maximum_is_the_binomials():
    counts = [10, 11, 9, 10, 10, 10]
    table = pi.compare(counts, size=50, models="beta-binomial", **QUICK)
    assert by_model(table, "aic").item() == pytest.approx(4 - 2 * stats.binom.logpmf(counts, 50, 0.2).sum())


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize("role", ["count", "value"])
def test_leaving_out_shows_what_the_range_costs(predint, role):
    pi.register(pi.method_from_function("extremes", lambda values: (values.min(), values.max()), description="Range."))
    pd.DataFrame({"y": COUNTS}).to_csv("history.csv", index=False)
    models = ["--model", "poisson"] if role == "count" else []
    lines = predint("compare", "history.csv", f"--{role}", "y", "--nboot", 100, *models).out.splitlines()
    (line,) = [line.split() for line in lines if line.startswith("extremes")]
    # It has no level. None of its own history is outside, and of 10 results the two extremes are when left out.
    assert (line[1], line[-4:]) == ("-", ["0", "%", "20", "%"])


def test_a_moving_range_is_left_out_in_the_order_of_time():
    values = np.array([5.0, 5.1, 5.0, 5.2, 5.3, 5.2, 5.5, 5.6, 5.5, 5.9, 6.0, 6.4])
    outside = []
    for h, value in enumerate(values):
        others = np.delete(values, h)
        outside.append(abs(value - others.mean()) > stats.norm.ppf(0.975) * np.abs(np.diff(others)).mean() / 1.128)
    table = pi.compare({"x": values}, value="x", **QUICK).set_index("method")
    assert table.loc["individuals", "cv_outside"] == pytest.approx(np.mean(outside))
    assert table.loc[["calibrated", "predictive"], "cv_outside"].isna().all()


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize("broken", ["fit", "sample", "log_pmf", "from_moments"])
def test_a_broken_plugin_is_named_and_not_advised_and_the_rest_is_compared(broken):
    def fail(*arguments, **keywords):
        raise RuntimeError("out of order")

    sound = pi.get_model("negative-binomial")
    methods = ("fit", "sample", "mean", "variance", "log_pmf", "from_moments")
    members = {method: staticmethod(getattr(sound, method)) for method in methods}
    model = type("Broken", (pi.Model,), {**members, "name": "broken", broken: fail})()
    pi.register(pi.method_from_function("failing", lambda values, new_offset: fail(), description="It fails."))
    table = pi.compare(growing_dispersion(), "y", "n", models=["quasi-poisson", model, sound], **QUICK)
    assert table.loc[table["model"] == "broken", "note"].str.contains("out of order").any()
    assert "out of order" in table.loc[table["method"] == "failing", "note"].item()
    assert set(table.loc[table["advised"], "model"]) == {"negative-binomial"}
    lines = as_text(comparison_document(table, pi.Recipe(count="y", offset="n"))).splitlines()
    (number,) = [line.split()[-1] for line in lines if line.startswith("broken")]
    assert any(line.startswith(f"{number}: {broken} of model 'broken'") for line in lines)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize("name", ["twin", "quasi-poisson"])
def test_plugins_whose_names_clash_are_left_out_with_a_warning(name):
    twin = type("Twin", (type(pi.get_model("poisson")),), {"name": name})
    MODELS._entries = {known: entries for known, entries in MODELS.entries().items() if known in BUILT_IN}
    MODELS._entries[name] = MODELS._entries.get(name, []) + [Registered(twin(), package, "1") for package in "ab"]
    with pytest.warns(pi.PluginWarning, match=f"provide a model '{name}'"):
        table = pi.compare(COUNTS, **QUICK)
    assert set(table["model"]) == {"", *BUILT_IN}


def test_two_different_models_of_one_name_are_refused():
    with pytest.raises(pi.InputError, match="Two of the models are called 'poisson'"):
        pi.compare(COUNTS, models=["poisson", type(pi.get_model("poisson"))()])
