"""The two studies in section 5 of Menssen et al. (2025)."""

from typing import Any

_CHARTS = ("c-chart", "u-chart", "laney-u-chart", "mean-sd")
_MODELS = ("quasi-poisson", "negative-binomial")
_CLUSTERS = (5, 10, 20, 100)

PRESETS: dict[str, dict[str, Any]] = {
    "two-sided": {
        "true_model": "quasi-poisson",
        "methods": [*_CHARTS, *(f"{method}:{model}" for method in ("simple", "calibrated") for model in _MODELS)],
        "clusters": _CLUSTERS,
        "mean": (5, 20, 100),
        "dispersion": (1.001, 3, 5),
        "offset": 3,
        "side": "both",
        "histories": 5000,
    },
    "upper": {
        "true_model": _MODELS,
        "methods": [f"calibrated:{model}" for model in _MODELS],
        "clusters": _CLUSTERS,
        "mean": (0.1, 1, 5, 20),
        "dispersion": (1.001, 3, 5, 10),
        "offset_range": ((0.5, 4), (0.5, 50)),
        "side": "upper",
        "histories": 5000,
    },
}
