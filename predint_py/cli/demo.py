from typing import Annotated, Any

from typer import Option

import predint_py as pi
from predint_py.cli.options import Format, FormatOption
from predint_py.cli.output import show
from predint_py.present import DisplayTable, Document

#: The rows of the table, each with its options for `control_limits`. The row without options comes from `nb_pi`.
_ROWS: dict[str, dict[str, Any]] = {
    "c-chart": {"method": "c-chart"},
    "u-chart, per plate": {"method": "u-chart"},
    "Laney's u-chart, per plate": {"method": "laney-u-chart"},
    "mean ± 2 SD": {"method": "mean-sd"},
    "simple negative binomial": {},
    "simple quasi-Poisson": {"method": "simple"},
    "calibrated negative binomial": {"model": "negative-binomial"},
    "calibrated quasi-Poisson": {"model": "quasi-poisson"},
    "calibrated quasi-Poisson, 99 %": {"level": 0.99},
}


def demo(
    seed: Annotated[int, Option(help="The seed of the calibrated rows.")] = 1, format: FormatOption = Format.table
) -> None:
    """Compute the paper's table 1 from Tarone's Ames-test controls."""
    import pandas as pd

    data = pi.datasets.tarone()

    def limits(**options: Any) -> pi.ControlLimits:
        return pi.control_limits(data, "revertants", "plates", rng=seed, **options)

    phi = limits(method="simple").estimates["phi"].item()
    rate, kappa = limits(method="simple", model="negative-binomial").estimates.loc[0, ["lambda", "kappa"]]
    rows = []
    for name, options in _ROWS.items():
        if options:
            table = limits(**options).to_frame()
        else:  # The paper's simple negative binomial has R's variance, which only the functions with R's names keep.
            table = pi.nb_pi(newoffset=3, histoffset=data["plates"], lambda_=rate, kappa=kappa).prediction
        columns = ["lower_rate", "upper_rate"] if "per plate" in name else ["lower", "upper"]
        lower, upper = table.loc[0, columns]
        rows.append((name, lower, upper))
    result = pd.DataFrame(rows, columns=["method", "lower", "upper"])
    title = (
        f"Revertant colonies on 3 plates, from {len(data)} historical control groups (Tarone 1982)\n"
        f"lambda {rate:.2f}, phi {phi:.2f}, kappa {kappa:.3f}; 95 % limits, 10,000 resamples, seed {seed}\n"
    )
    as_in_paper = {"method": result["method"]}
    for side in ("lower", "upper"):
        as_in_paper[side] = [f"{limit:.2f}" for limit in result[side]]
    show(result, format, Document.of(title, DisplayTable.of(as_in_paper)))
