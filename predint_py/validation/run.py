"""`validate`: choosing the cases and where their answers come from, and running them."""

from dataclasses import replace
from functools import partial
from typing import Any

from predint_py._options import given, shows_options
from predint_py._typing import Progress
from predint_py.errors import InputError, RUnavailableError, refusal
from predint_py.messages import message_of
from predint_py.results.views.calls import python_call
from predint_py.tables.reading import table_and_recipe
from predint_py.tables.recipe import HISTORY, ROWS, Recipe
from predint_py.tables.recipe import options as recipe_options
from predint_py.validation import limits, own_data, paper, plugins, predint, r_session, recordings, report
from predint_py.validation.predint.own_history import Asked
from predint_py.validation.record import Record, about_this_run
from predint_py.validation.reference import Reference, Step
from predint_py.validation.references import REFERENCES
from predint_py.validation.result import Validation
from predint_py.validation.summary import listed

#: Versions that were never released under their number, and the release whose changes they have.
_DEVELOPMENT_VERSIONS = {("predint", "2.2.1.9000"): "2.3.0"}


@shows_options(*recipe_options(ROWS, HISTORY))
def validate(
    data: Any = None,
    count: Any = None,
    offset: Any = None,
    *,
    model: str | None = None,
    method: str | None = None,
    new_offset: Any = None,
    new_size: Any = None,
    level: float = 0.95,
    side: str = "both",
    simultaneous: str = "within",
    algorithm: str = "MS22mod",
    nboot: int = 10_000,
    seed: int = 1,
    live: bool = False,
    operator: str | None = None,
    progress: Progress | None = None,
    recipe: Recipe | None = None,
    **shaping: Any,
) -> Validation:
    """Compare this installation with R, with the paper, and with each plugin's kit.

    Without `data` it runs the shipped cases: against R's recorded answers, or with `live` against R itself.

    With `data` it needs R, and compares the limits of each stratum. The arguments are then as for `control_limits`.
    Several new offsets or sizes also get limits that cover them at once, as `simultaneous` says. Where predint has a
    function for such limits, that is compared too, with `algorithm`, and by default for the history's median offset. An
    `nboot` under the default holds only for that function.

    `operator` is the person whom the report names. The default is the user who is logged in.
    """
    if new_size is not None and new_offset is not None:
        raise refusal("offset-and-size", "Give {option.new_offset} or {option.new_size}, not both.")
    new = new_size if new_offset is None else new_offset
    asked = Asked(model, method, new, level, side, simultaneous, algorithm, nboot, seed)
    record = Record(facts={"command": "", **about_this_run(operator)})
    data, recipe = table_and_recipe(data, recipe, count=count, offset=offset, **shaping)
    if data is None:
        _refuse_options_for_data(recipe, asked)
        steps = _shipped_cases(record, live=live)
    else:
        steps = _own_data(record, data, recipe, asked)
    record.notes.insert(0, _about_r(record.facts))
    for done, step in enumerate(steps, 1):
        record.outcomes.append(step())
        if progress:
            progress(done, len(steps))
    return Validation(record)


def _refuse_options_for_data(recipe: Recipe, asked: Asked) -> None:
    """Refuse any option for a table or its limits, except `missing` and `totals`, where there is no table."""
    if asked.changed() or given(replace(recipe, missing=None, totals=None), ROWS, HISTORY):
        text = "The shipped cases have their own options. Give your data too, or leave the options out."
        raise refusal("options-without-data", text)


def _shipped_cases(record: Record, *, live: bool) -> list[Step]:
    """Return the cases of every reference, the paper's table and the plugins' kits, and enter them in the record."""
    record.facts["command"] = python_call("validate", "", {"live": live or None})
    record.facts["mode"] = "live" if live else "recorded"
    steps: list[Step] = []
    for reference in REFERENCES:
        versions, recorded = recordings.load(reference)
        if live and _is_installed(reference, record):
            steps += [partial(reference.run_live, entry.case) for entry in recorded]
        else:
            steps += [partial(reference.run_recorded, entry) for entry in recorded]
            record.facts |= _named(versions, ending=", as recorded" if live else "")
            if live:
                record.left_out.append(f"{reference.name}'s answers are the recorded ones")
        record.without_reference += reference.without_reference
    steps += paper.steps() + plugins.steps()
    record.without_reference += plugins.without_kit()
    record.facts |= plugins.facts()
    return steps


def _own_data(record: Record, data: Any, recipe: Recipe, asked: Asked) -> list[Step]:
    """Return the comparisons for each stratum of a user's table, and enter the table in the record.

    Either of the two references may be unable to serve. The verdict then says so, and if both are, this refuses.
    """
    all_limits = own_data.limits_of(data, recipe, asked)
    record.data = own_data.described(all_limits[0])
    history = record.data.history
    record.facts |= {"command": report.python_command(history, asked.changed()), "mode": "live"}
    if history.source:
        record.facts |= {"input": history.source["name"], "SHA-256 of the input": history.source["sha256"]}
    record.facts |= r_session.versions(*limits.REFERENCE.packages)
    record.without_reference += limits.REFERENCE.without_reference

    with_predint = own_data.predint_steps(all_limits[0], asked)
    if with_predint and not _is_installed(predint.REFERENCE, record):
        with_predint = []
        record.left_out.append("nothing was compared with predint")
    steps: list[Step] = []
    try:
        for users_limits in all_limits:
            steps += own_data.limits_steps(users_limits)
    except InputError as error:
        if not with_predint:
            raise
        record.left_out.append("control_limits was not compared")
        record.notes.append(message_of(error))

    without_limits = own_data.strata_without_limits(all_limits[0])
    if without_limits:
        record.left_out.append(f"there are no limits to compare for {listed(without_limits)}")
    return steps + with_predint


def _is_installed(reference: Reference, record: Record) -> bool:
    """Return whether R has a reference's packages, and enter their versions in the record.

    Only predint may be missing, since it is no part of most installations of R. The record's notes then say so.
    """
    try:
        record.facts |= _named(r_session.versions(*reference.packages))
    except RUnavailableError as error:
        if reference is not predint.REFERENCE:
            raise
        r_session.versions()  # This raises if the fault is with R itself.
        record.notes.append(message_of(error))
        return False
    return True


def _named(versions: dict[str, str], ending: str = "") -> dict[str, str]:
    """Return versions as facts, with an ending on each name. A development version names the release that it became."""
    facts = {}
    for name, version in versions.items():
        release = _DEVELOPMENT_VERSIONS.get((name, version))
        facts[name + ending] = f"{version} (the development version of {release})" if release else version
    return facts


def _about_r(facts: dict[str, str]) -> str:
    """Return the sentence on where R's answers come from."""
    software = f"R {facts['R']}"
    if "predint" in facts:
        software += f" and predint {facts['predint']}"
    if facts["mode"] == "live":
        return f"{software} ran on this machine."
    return f"R's answers were recorded with {software}."
