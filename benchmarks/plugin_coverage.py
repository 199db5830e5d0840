"""The coverage of each plugin under its own distribution, beside that of the built-in models."""

import predint_py as pi

SETTINGS = {"offset": 3, "histories": 1000, "nboot": 399, "rng": 1}  # at 399 the 97.5 % order statistic is exact
TRUTHS = {
    "zero-inflated-negative-binomial": [{"lambda": 3, "kappa": 0.3, "zero": 0.3}],
    "generalized-poisson": [{"lambda": 8, "phi": 0.5}, {"lambda": 8, "phi": 3}],
    "poisson-lognormal": [{"lambda": 8, "sigma2": 0.5}],
}
COLUMNS = [
    "method",
    "clusters",
    "dispersion",
    "lower_coverage",
    "lower_coverage_mc_se",
    "upper_coverage",
    "upper_coverage_mc_se",
    "mean_width",
    "not_fitted",
]

if __name__ == "__main__":
    for name, params in TRUTHS.items():
        study = pi.simulate_coverage(
            name, [name, "quasi-poisson", "negative-binomial"], clusters=[20, 100], params=params, **SETTINGS
        )
        print(f"True model {name}, {params}\n{study.to_frame()[COLUMNS].round(4).to_string(index=False)}\n", flush=True)
