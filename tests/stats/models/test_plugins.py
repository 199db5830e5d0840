import sys
import warnings

import numpy as np
import pytest

import predint_py as pi
from predint_py.testing import ConformanceError, check_model

pytestmark = pytest.mark.usefixtures("fresh_registry")


class Geometric(pi.Model):
    name = "geometric"

    def fit(self, counts, offsets):
        return {"rate": counts.sum(axis=1) / offsets.sum()}

    def sample(self, params, offsets, size, rng):
        return rng.geometric(1 / (1 + params["rate"] * offsets), (size, len(offsets))) - 1

    def mean(self, params, offsets):
        return params["rate"] * offsets

    def variance(self, params, offsets):
        return params["rate"] * offsets * (1 + params["rate"] * offsets)


def planted(**methods):
    return type("Planted", (Geometric,), methods)()


def plain(**changes):
    functions = {
        "fit": lambda counts, offsets: {"rate": counts.sum() / offsets.sum()},
        "sample": lambda params, offsets, rng: rng.geometric(1 / (1 + params["rate"] * offsets)) - 1,
        "mean": lambda params, offsets: params["rate"] * offsets,
        "variance": lambda params, offsets: max(params["rate"], 0) * offsets * (1 + params["rate"] * offsets),
    }
    return pi.model_from_functions("geometric", **functions | changes)


def limits(model, **options):
    return pi.control_limits(pi.datasets.tarone(), "revertants", "plates", model=model, nboot=400, rng=1, **options)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a package as pip would."""
    monkeypatch.syspath_prepend(tmp_path)

    def install(package, code):
        info = tmp_path / f"{package}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[predint_py]\nmodel = {package}\n")
        (tmp_path / f"{package}.py").write_text(code)
        monkeypatch.delitem(sys.modules, package, raising=False)

    return install


PLUGIN = """
import predint_py as pi
class Mine(type(pi.get_model("poisson"))):
    name = "mine"
@pi.hookimpl
def register_models(register):
    register(Mine())
"""


def test_a_plugin_is_found_by_its_entry_point(install, predint):
    install("lab_models", PLUGIN)
    assert "mine,count,lab_models,1.2" in predint("models", "--format", "csv").out


@pytest.mark.parametrize(
    "code", ["import not_there", "raise SystemExit(1)", PLUGIN + "    1 / 0", PLUGIN.replace("@pi.hookimpl", "")]
)
def test_a_broken_plugin_gives_one_warning_and_breaks_nothing(install, code):
    install("broken", code)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert len(limits("quasi-poisson").to_frame()) == 1
        assert "mine" not in pi.list_models()["model"].tolist()
    assert ["broken" in str(w.message) for w in caught if w.category is pi.PluginWarning] == [True]


def test_a_duplicate_name_names_both_packages(install):
    install("first_lab", PLUGIN)
    install("second_lab", PLUGIN)
    with pytest.raises(pi.PluginError, match=r"(first|second)_lab and (first|second)_lab"):
        pi.get_model("mine")
    assert pi.get_model("poisson").name == "poisson"


def test_registration_at_run_time():
    pi.register_model(Geometric())
    with pytest.raises(pi.PluginError, match="replace=True"):
        pi.register_model(Geometric())
    again = pi.register_model(Geometric(), replace=True)
    assert pi.get_model("geometric") is again
    with pytest.raises(pi.PluginError, match="predint-py and"):
        pi.register_model(planted(name="poisson"), replace=True)


def test_plain_functions_give_the_batched_result():
    assert limits(plain()).to_frame()["upper"].item() == pytest.approx(limits(Geometric()).to_frame()["upper"].item())


def test_default_variance_of_the_estimate_is_that_of_the_pooled_rate():
    table = limits(Geometric(), method="simple").to_frame()
    mean = table["expected"].item()
    assert table["se"].item() ** 2 == pytest.approx(mean * (1 + mean) * (1 + 1 / 66))


def test_everything_else_comes_free(tmp_path):
    result = limits(plain(), simultaneous="between", new_offset=[3, 3])
    result.save(tmp_path / "b.json")
    new = {"revertants": [20, 900, 4], "plates": [3, 3, 2]}
    with pytest.raises(pi.InputError, match="Install its plugin"):
        pi.load_limits(tmp_path / "b.json").check(new)
    loaded = pi.load_limits(tmp_path / "b.json", model=plain())
    assert loaded.check(new).to_frame()["verdict"].tolist() == ["inside", "above", "inside"]
    assert "geometric model" in loaded.report(new=new)
    study = pi.simulate_coverage(
        Geometric(), clusters=30, params={"rate": 9}, histories=400, nboot=200, rng=1, workers=1
    )
    assert study.to_frame()["upper_coverage"].iloc[1] == pytest.approx(0.975, abs=0.025)


@pytest.mark.parametrize("model", [Geometric(), plain()])
def test_within_needs_a_shared_draw(model):
    with pytest.raises(pi.InputError, match="'geometric'.*no sample_within"):
        limits(model, simultaneous="within", new_offset=[3, 3])


def test_failed_refits_are_counted_and_too_many_are_an_error():
    def failing_over(most):
        return plain(
            fit=lambda counts, offsets: (
                {"rate": counts.sum() / offsets.sum() / int(counts[0] < most)} if counts[0] < most else 1 / 0
            )
        )

    with pytest.warns(pi.CalibrationWarning, match=r"\d+ of 400 refits of model 'geometric'.* failed"):
        limits(failing_over(90))
    with pytest.raises(pi.FitError, match="over the limit of 10%"):
        limits(failing_over(48))


def test_resamples_without_events_are_no_failures():
    def fit(counts, offsets):
        return {"rate": np.exp(np.log(counts.sum()) - np.log(offsets.sum())) if counts.any() else np.nan}

    declining, fitting = (pi.control_limits([0, 0, 2, 0], model=m, nboot=400, rng=1) for m in (plain(fit=fit), plain()))
    assert declining.warnings == fitting.warnings
    assert declining.to_frame()["upper"].item() == pytest.approx(fitting.to_frame()["upper"].item())


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"fit": lambda self, c, o: {"rate": c.mean()}}, "fit of.*shape"),
        ({"fit": lambda self, c, o: c.mean(axis=1)}, "fit of.*dict"),
        ({"sample": lambda self, p, o, size, rng: np.ones((len(o), size))}, "sample of.*shape"),
        ({"sample": lambda self, p, o, size, rng: np.full((size, len(o)), 1.5)}, "fractional"),
        ({"variance": lambda self, p, o: -p["rate"] * o}, "variance of.*negative"),
        ({"mean": lambda self, p, o: p["typo"]}, "mean of.*KeyError"),
    ],
)
def test_impossible_values_name_the_plugin(methods, words):
    with pytest.raises(pi.PluginError, match=words) as caught:
        limits(planted(**methods))
    assert "'geometric'" in str(caught.value)


@pytest.mark.parametrize(
    "model", ["quasi-poisson", "negative-binomial", "poisson", "quasi-binomial", "beta-binomial", Geometric()]
)
def test_sound_models_pass_the_kit(model):
    assert check_model(model)["passed"].tolist() == [True] * 7


@pytest.mark.parametrize(
    ("methods", "check"),
    [
        ({"variance": lambda self, p, o: 1.15 * Geometric.variance(self, p, o)}, "moments"),
        (
            {"sample": lambda self, p, o, size, rng: Geometric.sample(self, p, o, size, np.random.default_rng())},
            "seeding",
        ),
        (
            {"sample": lambda self, p, o, size, rng: Geometric.sample(self, p, o, size, np.random.default_rng(1))},
            "seeding",
        ),
        ({"sample": lambda self, p, o, size, rng: Geometric.sample(self, p, o, size, rng).T}, "shapes"),
        ({"fit": lambda self, c, o: {"rate": np.full(len(c), 5.0)}}, "shapes"),
        ({"fit": lambda self, c, o: {"rate": 1.2 * c.sum(axis=1) / o.sum()}}, "recovery"),
        ({"log_pmf": lambda self, p, c, o: -c - 0.46}, "likelihood"),
        ({"sample_within": lambda self, p, o, size, rng: rng.poisson(p["rate"] * o, (size, len(o)))}, "shared draw"),
    ],
)
def test_the_kit_rejects_a_planted_fault(methods, check):
    with pytest.raises(ConformanceError, match=f"\n{check}: "):
        check_model(planted(**methods))


def test_the_kit_on_the_command_line(predint):
    pi.register_model(planted(variance=lambda self, p, o: p["rate"] * o))
    assert [predint("models", "--check", name).status for name in ("poisson", "geometric", "nothing")] == [0, 1, 2]


def test_functions_may_give_a_number_for_a_single_cluster_as_scipy_does():
    from scipy import stats

    def frozen(params, offsets):
        return stats.geom(1 / (1 + params["rate"] * offsets.squeeze()), loc=-1)

    by_scipy = plain(
        sample=lambda params, offsets, rng: frozen(params, offsets).rvs(random_state=rng),
        mean=lambda params, offsets: frozen(params, offsets).mean(),
    )
    counts = [3, 0, 12, 5, 1, 22, 7, 2, 9, 4]
    frames = [pi.control_limits(counts, model=model, nboot=99, rng=1, assess=False) for model in (by_scipy, plain())]
    assert frames[0].to_frame()["upper"].item() == pytest.approx(frames[1].to_frame()["upper"].item())


def test_a_constrain_that_returns_nothing_is_named():
    with pytest.raises(pi.PluginError, match="constrain of model 'geometric' .* did not return a dict of numbers"):
        pi.control_limits([3, 0, 12, 5], model=planted(constrain=lambda self, params: None))
