"""`validate`: replaying the recordings, or running both languages now."""

import platform
from dataclasses import replace
from importlib import metadata
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._options import given, shows_options
from predint_py._typing import Progress
from predint_py._version import __version__
from predint_py.compat.data_tables import COUNTS, FORMATS, TableFormat
from predint_py.compat.interval_numbers import ADJUST
from predint_py.compat.search import Settings
from predint_py.errors import refusal, warn
from predint_py.stats.methods.history import check_history
from predint_py.stats.methods.options import SIDES
from predint_py.stats.sampling.r_stream import RStream, seed_of
from predint_py.tables.reading import table_and_recipe
from predint_py.tables.recipe import HISTORY, ROWS, Recipe, endpoint_of
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table
from predint_py.validation import r_session, recordings
from predint_py.validation.agreement import DIFFERS, compare_answers
from predint_py.validation.case import FUNCTIONS, Answer, Case, python_answer
from predint_py.validation.result import Validation

#: What `validate` takes by default for level, side, simultaneous, algorithm, nboot and seed.
_DEFAULTS = (0.95, "both", "within", "MS22mod", 10_000, 1)
#: The remark for a user's negative-binomial limits that differ from R's.
_GLM_NB = (
    "R's glm.nb stops short of the maximum, or fails, on sparse or underdispersed samples. R's limits are then an "
    "accident of that failure, and ours can agree only roughly. A difference in the fifth decimal or later comes from "
    "the last digits of one resample's fit."
)


@shows_options(*recipe_options(ROWS))
def validate(
    data: Any = None,
    count: Any = None,
    offset: Any = None,
    *,
    model: str | None = None,
    new_offset: Any = None,
    level: float = 0.95,
    side: str = "both",
    simultaneous: str = "within",
    algorithm: str = "MS22mod",
    nboot: int = 10_000,
    seed: int = 1,
    live: bool = False,
    progress: Progress | None = None,
    recipe: Recipe | None = None,
    **shaping: Any,
) -> Validation:
    """Compare this installation with R's predint, from the same seeds.

    Without `data` it runs the shipped cases: against R's recorded answers, or with `live` against R itself.
    With `data` it makes one call in both languages, which needs R. The arguments are then as for `control_limits`;
    `new_offset` also takes sizes and defaults to the history's median, and `simultaneous` is R's `adjust`.
    """
    data, recipe = table_and_recipe(data, recipe, count=count, offset=offset, **shaping)
    runs_r = live or data is not None
    facts: dict[str, Any] = {"mode": "live" if runs_r else "recorded"}
    pairs: list[tuple[Case, Answer | None]]  # Each case with R's recorded answer, or None if R is to be asked.
    if data is None:
        # Any option for a table is refused without one, except `missing` and `totals`.
        table_options = given(replace(recipe, missing=None, totals=None), ROWS, HISTORY)
        changed_defaults = (level, side, simultaneous, algorithm, nboot, seed) != _DEFAULTS
        has_call_options = changed_defaults or model is not None or new_offset is not None
        if has_call_options or table_options:
            text = "The shipped cases have their own options. Give your data too, or leave the options out."
            raise refusal("options-without-data", text)
        r_versions, recorded = recordings.load()
        pairs = [(case, None if live else answer) for case, answer in recorded]
    else:
        _refuse_what_predint_lacks(recipe)
        observations = shape_history(Table.of(data), recipe)
        for note in observations.notes:
            warn(note)
        history = observations.clusters.history(0)  # There is one stratum, since `by` is refused.
        settings = _settings(level, side, nboot, algorithm)
        table_format = FORMATS[endpoint_of(recipe).name]
        function, call = _call_for_history(
            history.value, history.offset, table_format, model, new_offset, simultaneous, settings
        )
        pairs = [(Case("your data", function, call, seed=seed_of(RStream(seed))), None)]
        if observations.source:
            facts["input"] = observations.source["name"]
            facts["SHA-256 of the input"] = observations.source["sha256"]
    if runs_r:
        r_session.require(*recordings.R_PACKAGES)
        r_versions = r_session.versions(*recordings.R_PACKAGES)

    results = []
    remarks = []
    for done, (case, r_answer) in enumerate(pairs, 1):
        our_answer = python_answer(case, strict=data is not None)
        if r_answer is None:
            r_answer, _ = r_session.r_answer(case)
        rows = compare_answers(case, our_answer, r_answer)
        results.append((case, rows))
        is_users_negative_binomial = data is not None and case.function == "neg_bin_pi"
        if is_users_negative_binomial and any(row.verdict == DIFFERS for row in rows):
            remarks.append(_GLM_NB)
        if progress:
            progress(done, len(pairs))
    facts |= {"predint-py": __version__, "Python": platform.python_version(), "platform": platform.platform()}
    facts |= {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "numba")} | r_versions
    return Validation(results, facts, remarks)


def _refuse_what_predint_lacks(recipe: Recipe) -> None:
    """Refuse a table that no single call of R's predint could take."""
    if recipe.by or given(recipe, HISTORY):
        text = "validate takes one history, without {option.by} or {option.baseline}."
        raise refusal("not-one-history", text)
    if endpoint_of(recipe).name not in FUNCTIONS:
        text = "validate takes counts or proportions, since predint's functions for a table of clusters have no other."
        raise refusal("endpoint-not-in-predint", text)


def _settings(level: float, side: str, nboot: int, algorithm: str) -> Settings:
    """Return the user's options under predint's names, with predint's defaults for the bisection."""
    alpha = round(1 - arguments.probability("level", level), 12)  # Unrounded, 1 - 0.95 is not quite 0.05.
    return Settings(
        alternative=arguments.choice("side", side, SIDES),
        alpha=alpha,
        nboot=nboot,
        delta_min=0.01,
        delta_max=10,
        tolerance=1e-3,
        traceplot=False,
        n_bisec=30,
        algorithm=algorithm,
    )


def _call_for_history(
    counts: Any,
    offsets: Any,
    table_format: TableFormat,
    model: str | None,
    new_offset: Any,
    adjust: str,
    settings: Settings,
) -> tuple[str, dict[str, Any]]:
    """Return the name of predint's function, and its arguments, for a user's history.

    R gets only the numbers, under the column names of predint's samplers. A history that cannot give limits is refused,
    and so is a model that predint does not have for this kind of data.
    """
    check_history(counts, offsets, table_format.endpoint)
    functions = FUNCTIONS[table_format.endpoint.name]
    models = list(functions)
    function = functions[arguments.choice("model", model or models[0], models)]
    if new_offset is None:
        new_offset = np.sort(offsets)[len(offsets) // 2]  # The median, or the larger of the two middle ones.
    call = {
        "histdat": {"table": table_format.table(counts, offsets).astype(float).to_dict("list")},
        f"new{table_format.word}": table_format.exposures("new_offset", new_offset).tolist(),
        "alternative": settings.alternative,
        "alpha": settings.alpha,
        "nboot": settings.nboot,
        "algorithm": settings.algorithm,
    }
    # predint draws several future proportions independently, and has no `adjust` for them.
    if table_format is COUNTS:
        call["adjust"] = arguments.choice("simultaneous", adjust, ADJUST)
    return function, call
