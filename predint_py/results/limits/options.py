"""The options that say how limits are computed and shown. Each is declared here once, for every interface."""

from dataclasses import dataclass
from typing import Any

from predint_py._options import Declaration, declared, option

#: The three parts of the options. TARGET says which limits are wanted, and METHOD how they are computed. SETTINGS, such
#: as the unit that rates are shown in, do not change the limits.
TARGET, METHOD, SETTINGS = "target", "method", "settings"


@dataclass(frozen=True, kw_only=True)
class LimitOptions:
    """The options of `control_limits` beyond its recipe, as the user gave them."""

    model: Any = option(
        METHOD,
        str,
        "A model of counts, such as negative-binomial. The default is quasi-poisson or quasi-binomial.",
    )
    method: str | None = option(
        METHOD,
        str,
        "calibrated, predictive or simple; or, to compare with other tools, c-chart, u-chart, laney-u-chart, mean-sd "
        "or individuals. By default the method is chosen for each history, and the result names it.",
    )
    level: Any = option(TARGET, list[float], "One or more levels. The default is 0.95, or the normal level of k.")
    side: str | None = option(TARGET, str, "both (default), lower or upper.", default="both")
    new_offset: Any = option(
        TARGET, list[float], "The offsets to give limits for. The default is each distinct offset in the history."
    )
    new_size: Any = option(
        TARGET,
        list[float],
        "The same for proportions. For measurements, the number of subjects in a new mean, where 1 is one subject.",
    )
    simultaneous: str | None = option(
        METHOD, str, "Cover all new clusters at once: within one trial, or between independent ones."
    )
    nboot: int | None = option(TARGET, int, "The number of resamples for calibration. Default 10000.", default=10_000)
    rng: Any = option(TARGET, int, "The seed. The same seed gives the same limits; predictive limits need none.")
    k: Any = option(
        METHOD,
        list[float],
        "A heuristic's multiplier, one per level. By default the normal quantile; 2 for mean-sd; 3 for individuals.",
    )
    centre: str | None = option(
        METHOD, str, "For the u-charts: the mean (default) of the rates, or the pooled rate.", default="mean"
    )
    spread: str | None = option(
        METHOD, str, "For Laney's chart: sd (default), moving-range or screened-moving-range.", default="sd"
    )
    assess: bool | None = option(
        SETTINGS, bool, "Test each history for outliers, a misfit and, given time, a step or drift.", default=True
    )
    rules: str | None = option(
        SETTINGS, str, "The run rules of checks and charts: anhoej (default), nelson or nhs.", default="anhoej"
    )
    per: float | None = option(
        SETTINGS, float, "Show rates per so many units of offset. For proportions, 100 gives per cent.", metavar="N"
    )
    workers: int | None = option(
        SETTINGS, int, "Cores for the strata. The default is all. The result is the same for any number."
    )


def limit_options(*parts: str) -> list[Declaration]:
    """Return the declarations of the options in these parts (TARGET, METHOD, SETTINGS), or of all if none is named."""
    return declared(LimitOptions, *parts)
