"""`validate`: choosing the cases and where their answers come from, and running them."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from predint_py._options import given, shows_options
from predint_py._typing import Progress
from predint_py.errors import RUnavailableError, refusal
from predint_py.messages import message_of
from predint_py.results.limits.result import fitted_of
from predint_py.results.views.calls import python_call
from predint_py.tables.observations import Observations
from predint_py.tables.reading import table_and_recipe
from predint_py.tables.recipe import HISTORY, ROWS, Recipe
from predint_py.tables.recipe import options as recipe_options
from predint_py.validation import limits, own_data, paper, plugins, predint, r_session, recordings, report
from predint_py.validation.predint.own_history import Asked
from predint_py.validation.record import Record, about_this_run
from predint_py.validation.reference import Reference, Step
from predint_py.validation.references import REFERENCES
from predint_py.validation.result import Validation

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
    `new_offset` also takes sizes, and several are covered at once, as `simultaneous` says. Where predint has a function
    for such limits, that is compared too, with `algorithm`, and by default for the history's median offset.

    `operator` is the person whom the report names. The default is the user who is logged in.
    """
    facts = about_this_run(operator)
    asked = Asked(model, method, new_offset, level, side, simultaneous, algorithm, nboot, seed)
    data, recipe = table_and_recipe(data, recipe, count=count, offset=offset, **shaping)
    if data is None:
        _refuse_options_for_data(recipe, asked)
        plan = _shipped_cases(live=live)
        command = python_call("validate", "", {"live": live or None})
    else:
        plan = _own_data(data, recipe, asked)
        assert plan.data is not None
        command = report.python_command(plan.data, asked.changed())

    outcomes = []
    for done, step in enumerate(plan.steps, 1):
        outcomes.append(step())
        if progress:
            progress(done, len(plan.steps))
    facts = {"command": command, **facts, **plan.facts}
    return Validation(Record(outcomes, facts, plan.scope, tuple(plan.notes), tuple(plan.without_reference), plan.data))


@dataclass
class _Plan:
    """The cases of a run, and what its record says about them. The fields are as in `Record`."""

    steps: list[Step] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    scope: str = ""
    notes: list[str] = field(default_factory=list)
    without_reference: list[tuple[str, str]] = field(default_factory=list)
    data: Observations | None = None

    def use_installed_r(self, reference: Reference) -> bool:
        """Note the versions of R's packages for a reference, and return whether they are there.

        Only predint may be missing, since it is no part of most installations of R. The notes then say so.
        """
        try:
            self.facts |= _named(r_session.versions(*reference.packages))
        except RUnavailableError as error:
            if reference is not predint.REFERENCE:
                raise
            r_session.versions()  # This raises if the fault is with R itself.
            self.notes.append(message_of(error))
            return False
        return True


def _refuse_options_for_data(recipe: Recipe, asked: Asked) -> None:
    """Refuse any option for a table or its limits, except `missing` and `totals`, where there is no table."""
    if asked.changed() or given(replace(recipe, missing=None, totals=None), ROWS, HISTORY):
        text = "The shipped cases have their own options. Give your data too, or leave the options out."
        raise refusal("options-without-data", text)


def _shipped_cases(*, live: bool) -> _Plan:
    """Plan the cases of every reference, the paper's table, and the plugins' kits."""
    plan = _Plan(facts={"mode": "live" if live else "recorded"})
    for reference in REFERENCES:
        versions, recorded = recordings.load(reference)
        if live and plan.use_installed_r(reference):
            plan.steps += [partial(reference.run_live, entry.case) for entry in recorded]
        else:
            plan.steps += [partial(reference.run_recorded, entry) for entry in recorded]
            plan.facts |= _named(versions, ending=", as recorded" if live else "")
            if live:
                plan.scope = f", but {reference.name}'s answers are the recorded ones"
        plan.without_reference += reference.without_reference
    plan.steps += paper.steps() + plugins.steps()
    plan.without_reference += plugins.without_kit()
    plan.notes.insert(0, _about_r(plan.facts))
    plan.facts |= plugins.facts()
    return plan


def _own_data(data: Any, recipe: Recipe, asked: Asked) -> _Plan:
    """Plan the comparisons for each stratum of a user's table."""
    users_limits = own_data.limits_of(data, recipe, asked)
    history = fitted_of(users_limits).history
    plan = _Plan(own_data.limits_steps(users_limits), facts={"mode": "live"}, data=history)
    plan.without_reference += limits.REFERENCE.without_reference
    if history.source:
        plan.facts |= {"input": history.source["name"], "SHA-256 of the input": history.source["sha256"]}
    with_predint = own_data.predint_steps(users_limits, asked)
    plan.use_installed_r(limits.REFERENCE)
    if with_predint and plan.use_installed_r(predint.REFERENCE):
        plan.steps += with_predint
    elif with_predint:
        plan.scope += ", but nothing was compared with predint"
    without_limits = own_data.strata_without_limits(users_limits)
    if without_limits:
        plan.scope += f"; there are no limits to compare for {'; '.join(without_limits)}"
    plan.notes.insert(0, _about_r(plan.facts))
    return plan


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
