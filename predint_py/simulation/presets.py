"""The two simulation studies of Menssen et al. (2025), as arguments of `simulate_coverage`.

The paper's H is `clusters`, its lambda is `mean`, its phi is `dispersion`, its n is the offset, and its S is
`histories`. Section 5.1 has the two-sided study, and section 5.2 that of upper limits.
"""

from typing import Any

_CLUSTERS = (5, 10, 20, 100)

PRESETS: dict[str, dict[str, Any]] = {
    "two-sided": {
        "true_model": "quasi-poisson",
        "methods": [
            "c-chart",
            "u-chart",
            "laney-u-chart",
            "mean-sd",
            "simple:quasi-poisson",
            "simple:negative-binomial",
            "calibrated:quasi-poisson",
            "calibrated:negative-binomial",
        ],
        "clusters": _CLUSTERS,
        "mean": (5, 20, 100),
        "dispersion": (1.001, 3, 5),
        "offset": 3,
        "side": "both",
        "histories": 5000,
    },
    "upper": {
        "true_model": ("quasi-poisson", "negative-binomial"),
        "methods": ["calibrated:quasi-poisson", "calibrated:negative-binomial"],
        "clusters": _CLUSTERS,
        "mean": (0.1, 1, 5, 20),
        "dispersion": (1.001, 3, 5, 10),
        "offset_range": ((0.5, 4), (0.5, 50)),
        "side": "upper",
        "histories": 5000,
    },
}
