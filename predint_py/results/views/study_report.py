"""An evaluation as the plain data of its report."""

import contextlib
from collections.abc import Iterator

from predint_py._version import __version__
from predint_py._vocabulary import percent
from predint_py.errors import InputError
from predint_py.messages import Message, Setting, message_of
from predint_py.present import DisplayTable
from predint_py.present.report.study import StratumSection, StudyReport
from predint_py.results.limits.fitted import Fitted
from predint_py.results.study import error_rates
from predint_py.results.study.conclusion import overall_call, reason
from predint_py.results.study.evaluation import Evaluation
from predint_py.results.study.validity import FALSE_INVALID
from predint_py.results.views import study_tables
from predint_py.results.views.left_out import account
from predint_py.results.views.study_chart import dose_panel, heading
from predint_py.results.views.study_command import all_commands
from predint_py.tables.origin import TAKEN_OUT
from predint_py.tables.shaping.shape import Observations

_CRITERIA = {
    "oecd": "Three criteria: a dose differs from the concurrent control, there is a trend, and a dose lies beyond the "
    "historical limits. All three make a stratum positive, none makes it negative, and anything else is inconclusive.",
    "fold": "The fold rule: a stratum is positive if a dose reaches the fold that is needed, there is a trend, and a "
    "dose lies beyond the historical limits where there is a history. It is negative if no dose reaches the fold, "
    "unless a dose lies beyond the limits and either test is significant or, without limits, both tests are. Anything "
    "else is inconclusive.",
}
_DIRECTIONS = {
    "increase": "One-sided, for an increase",
    "decrease": "One-sided, for a decrease",
    "both": "Two-sided, with all criteria to be met in the same direction",
}


def report(evaluation: Evaluation, title: str | None) -> StudyReport:
    """Return all that the report says."""
    strata, (conclusion, *reservations) = evaluation.strata, study_tables.headline(evaluation)
    particulars = {"Study": evaluation.name, "Test item": evaluation.item, "Endpoint": evaluation.units.title}
    commands: list[str] = []
    with contextlib.suppress(InputError):  # Some selections have no flag.
        commands = all_commands(evaluation)
    warnings = [*map(message_of, evaluation.warnings), *_about_reading(evaluation)]
    return StudyReport(
        title=heading(evaluation, title),
        particulars={name: text for name, text in particulars.items() if text},
        conclusion=conclusion,
        tone=study_tables.tone(overall_call(strata)) or ("" if evaluation.unqualified else "qualified"),
        reservations=tuple(reservations),
        calls=study_tables.calls_table(evaluation),
        validity=study_tables.validity_table(evaluation),
        strata=tuple(
            StratumSection(
                each.design.title,
                each.call,
                reason(each),
                study_tables.groups_table(evaluation, each),
                dose_panel(evaluation, each),
            )
            for each in strata
        ),
        legend=_legend(evaluation),
        worth=(*study_tables.worth_in_words(evaluation),),
        error_rates=study_tables.rates_table(evaluation),
        methods=_methods(evaluation),
        warnings=tuple(text for text in warnings if text not in evaluation.reservations),
        left_out=_left_out(evaluation),
        sources=_sources(evaluation),
        commands=tuple(commands),
        about_commands=tuple(_about_commands(evaluation, commands)),
    )


def _legend(evaluation: Evaluation) -> str:
    parts = ["Circles are single results, squares are means, and a star marks a significant dose."]
    groups = [group for stratum in evaluation.strata for group in stratum.design.groups]
    if evaluation.history:
        parts.append("The band is the historical limits for a group's mean, and a diamond is a mean outside them.")
    if evaluation.rules.criteria == "fold":
        parts.append("The dashed line is the fold that is needed.")
    if any(group.excluded for group in groups):
        parts.append("Crosses are excluded results.")
    if any(stratum.design.positives for stratum in evaluation.strata):
        parts.append("The positive control stands on grey, with a scale of its own on the right where it needs one.")
    return " ".join(parts)


def _methods(evaluation: Evaluation) -> dict[str, str]:
    rules, strata, endpoint = evaluation.rules, evaluation.strata, evaluation.units.endpoint
    pairwise, trend = (
        "; or, where there are no replicates, ".join(
            dict.fromkeys(
                getattr(each.criteria, name).description
                for each in sorted(strata, key=lambda each: not each.sample.spread.df)
            )
        )
        for name in ("pairwise", "trend")
    )
    borrowed = ", pooled with that within the historical control groups" * (rules.dispersion == "history")
    methods = {
        "Call": f"{_CRITERIA[rules.criteria]} One dose is no trend, and doses that are all toxic are not negative.",
        "Level": f"{_DIRECTIONS[rules.direction]}, at {percent(rules.alpha)}. P-values and confidence limits are "
        "adjusted for the number of doses within a stratum, and not for the number of strata.",
        "Pairwise test": f"{pairwise[0].upper()}{pairwise[1:]}.",
        "Trend test": f"{trend[0].upper()}{trend[1:]}.",
        "Variation": f"That within the concurrent control and the doses{borrowed}. No positive control enters it.",
    }
    if endpoint.logarithmic:
        added = evaluation.data.recipe.add
        methods["Scale"] = (
            f"The tests and folds are of the logarithms of the values{f' plus {added:g}' if added else ''}."
        )
    if evaluation.options.covariate is not None:
        methods["Covariate"] = (
            f"The tests and effects are adjusted for {evaluation.options.covariate}, with one slope for all groups. "
            "The means, and their comparison with the history, are not."
        )
    together = "for all doses of a stratum together" if rules.simultaneous else "for each group alone"
    for name, fitted in (("History", evaluation.history), ("Positive history", evaluation.positive_history)):
        if fitted is not None:
            methods[name] = f"{_limits_in_words(fitted)}, {together if name == 'History' else 'for each group alone'}."
    methods["Validity"] = (
        "A positive control must differ significantly from the concurrent control, lie beyond that control's "
        f"historical limits if there are any{', and reach the fold' * (rules.criteria == 'fold')}. A control outside "
        "its own limits is a reservation. It makes its stratum invalid if it is so far out that "
        f"{percent(FALSE_INVALID)} of sound studies would have one."
    )
    methods["Error rates"] = (
        f"Simulated from the mean and the variation of the {'history' if evaluation.history else 'study itself'}: "
        f"{error_rates.INACTIVE_STUDIES:,} studies of an inactive item for each stratum, and "
        f"{error_rates.ACTIVE_STUDIES:,} for each effect that is tried at the top dose, with seed {error_rates.SEED}. "
        "The strata are taken to be independent and valid."
    )
    return methods


def _limits_in_words(fitted: Fitted) -> str:
    options = fitted.options
    names = " or ".join(dict.fromkeys(stratum.method_name for stratum in fitted.strata if stratum.forecast))
    sides = "" if options.side == "both" else f"{options.side} "
    model = f" under the {fitted.model} model" * bool(fitted.model)
    seed = f", with seed {fitted.seed}" if fitted.is_resampled else ""
    return f"The {sides}{percent(min(options.levels))} limits of the {names} method{model}{seed}"


def _tables(evaluation: Evaluation) -> dict[str, Observations]:
    """Return each table that the evaluation rests on, by what the report calls it."""
    histories = {"history": evaluation.history, "positive history": evaluation.positive_history}
    return {"study": evaluation.data} | {name: fitted.history for name, fitted in histories.items() if fitted}


def _left_out(evaluation: Evaluation) -> dict[str, DisplayTable]:
    """Return which rows of each table were not used, and why."""
    return {name: account(table, "", with_headings=False).left_out for name, table in _tables(evaluation).items()}


def _about_reading(evaluation: Evaluation) -> Iterator[Message]:
    """Yield what was noticed or chosen when the files were read, such as that hidden rows were read."""
    for name, table in _tables(evaluation).items():
        for warning in table.source.get("warnings", []):
            yield Message("in-table", "Reading the {name}: {warning}", name=name, warning=warning)
        for option, look in (("hidden", "hidden"), ("struck", "struck out")):
            if getattr(table.recipe, option) == "keep":
                text = "Reading the {name}: Whatever is {look} was read like the rest, as was asked for with {setting}."
                yield Message("kept-as-asked", text, name=name, look=look, setting=Setting(option, "keep"))


def _about_commands(evaluation: Evaluation, commands: list[str]) -> Iterator[str]:
    """Yield what the commands do, and why they may not run as they stand or give the same."""
    if len(commands) > 1:
        yield "The last command repeats this evaluation. Each command above it makes a baseline from its table anew."
    else:
        yield "This command repeats the evaluation."
    for name, table in _tables(evaluation).items():
        if not table.source:
            yield f"FILE stands for the table of the {name}, which was not read from a file."
        elif table.ledger.having(reason=TAKEN_OUT.reason).any():
            yield f"Rows were taken out of the {name} after its file was read. No command repeats that."


def _sources(evaluation: Evaluation) -> dict[str, str]:
    sources = {"Study": evaluation.account(), "Study's SHA-256": evaluation.data.source.get("sha256", "")}
    for name, fitted in (("History", evaluation.history), ("Positive history", evaluation.positive_history)):
        if fitted is not None:
            sources |= {name: fitted.account(), f"{name}'s SHA-256": fitted.history.source.get("sha256", "")}
    return {name: text for name, text in sources.items() if text} | {"Software": f"predint-py {__version__}"}
