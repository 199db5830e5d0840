"""A model that can be underdispersed is tested there too."""

import numpy as np
import pytest

import predint_py as pi
from predint_py.testing.models import _Kit

pytestmark = pytest.mark.usefixtures("fresh_registry")


@pytest.fixture(autouse=True)
def _without_the_slow_check(monkeypatch):
    monkeypatch.setattr(_Kit, "coverage", lambda self, *_: "")


class Either(pi.Model):
    """Counts with the variance phi * mean. Under 1 they are rounded normal values, which large means allow."""

    name = "either"
    floor_of_fit = floor_of_sampler = 0.1

    def fit(self, counts, offsets):
        rate = counts.sum(axis=1) / offsets.sum()
        means = rate[:, None] * offsets
        phi = ((counts - means) ** 2 / means).sum(axis=1) / (len(offsets) - 1)
        return {"rate": rate, "phi": np.maximum(phi, self.floor_of_fit)}

    def sample(self, params, offsets, size, rng):
        means, phi = np.tile(params["rate"] * offsets, (size, 1)), max(params["phi"], self.floor_of_sampler)
        if phi > 1:
            return rng.poisson(rng.gamma(means / (phi - 1), phi - 1))
        return np.maximum(rng.normal(means, np.sqrt(phi * means - 1 / 12)).round(), 0)

    def mean(self, params, offsets):
        return params["rate"] * offsets

    def variance(self, params, offsets):
        return params["phi"] * params["rate"] * offsets

    def from_moments(self, rate, dispersion, offset):
        return {"rate": rate, "phi": dispersion}


def planted(**changes):
    return type("Planted", (Either,), changes)()


def test_a_sound_model_passes_there():
    last = pi.testing.check_model(Either()).iloc[-1]
    assert last["check"] == "underdispersion"
    assert "phi=0.5" in last["detail"]


@pytest.mark.parametrize("floor", ["floor_of_fit", "floor_of_sampler"])
def test_a_fault_that_shows_only_there_is_found(floor):
    results = pi.testing.check_model(planted(**{floor: 1.0}), raise_on_failure=False)
    assert results.loc[~results["passed"], "check"].tolist() == ["underdispersion"]


def test_the_terminal_checks_where_the_user_says(predint):
    pi.register(planted(floor_of_sampler=1.0))
    at = ["models", "--check", "either", "--param", "rate=20"]
    assert predint(*at, "--param", "phi=2").status == 0
    run = predint(*at, "--param", "phi=0.7", "--offset", "10")
    assert run.status == 1
    assert "but [140.] is stated" in " ".join(run.out.split())
    for wrong, words in [
        ("kappa=1", "has the parameters rate and phi"),
        ("phi", "like --param"),
        ("phi=nan", "finite"),
    ]:
        run = predint(*at, "--param", wrong)
        assert run.status == 2
        assert words in " ".join(run.err.split())
