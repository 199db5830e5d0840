import pytest

import predint_py as pi
from predint_py import testing


@pytest.fixture(autouse=True)
def _without_the_slow_checks(monkeypatch):
    for check in ("recovery", "coverage"):
        monkeypatch.setattr(testing.models._Kit, check, lambda self, *_: "")


def planted(base, from_moments):
    return type("Planted", (type(pi.get_model(base)),), {"from_moments": staticmethod(from_moments)})()


def refuse(*_):
    raise ValueError("Out of this model's reach.")


@pytest.mark.parametrize(
    ("base", "from_moments"),
    [
        ("negative-binomial", lambda rate, phi, offset: {"lambda": rate, "kappa": (phi - 1) / rate}),
        ("negative-binomial", lambda rate, phi, offset: {"lambda": rate, "kappa": phi / (rate * offset)}),
        ("quasi-poisson", lambda rate, phi, offset: {"lambda": rate * offset, "phi": phi}),
        ("quasi-poisson", lambda rate, phi, offset: {"lambda": 1.01 * rate, "phi": phi}),
        ("quasi-poisson", lambda rate, phi, offset: {"lambda": rate, "phi": min(phi, 10)}),
        ("quasi-poisson", lambda rate, phi, offset: {"lambda": rate, "phi": -phi}),
        ("quasi-poisson", lambda rate, phi, offset: {"lambda": rate}),
        ("quasi-poisson", lambda rate, phi, offset: (rate, phi)),
        ("quasi-poisson", lambda rate, phi, offset: {"lambda": rate, "phi": float("nan")}),
        ("quasi-poisson", lambda rate, phi, offset: 1 / 0),
        ("quasi-poisson", refuse),
        ("poisson", lambda rate, phi, offset: {"lambda": rate}),
        ("beta-binomial", lambda rate, phi, offset: {"pi": rate, "rho": (phi - 1) / offset}),
    ],
)
def test_a_wrong_from_moments_fails(base, from_moments):
    results = testing.check_model(planted(base, from_moments), raise_on_failure=False)
    failures = results[~results["passed"]].set_index("check")["detail"]
    assert "from_moments" in failures["moments"]
    assert set(failures.index) <= {"moments", "underdispersion"}  # Some also accept a dispersion under 1.


def test_it_may_refuse_what_the_model_cannot_have():
    model = planted("poisson", lambda rate, phi, offset: {"lambda": rate} if phi == 1 else refuse())
    assert "from_moments meets 12" in testing.check_model(model).set_index("check").loc["moments", "detail"]
