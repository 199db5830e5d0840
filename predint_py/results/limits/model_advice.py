"""Which of the compared models to take, and the sentences that say so.

One model is the *standing* one: the default or, if the user's list lacks that, the first in it. It stands unless
another predicts the history clearly better, by the rule of `leave_one_out.ranked`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from predint_py.messages import Counted, Listed, Message, Setting, sentences
from predint_py.stats.models.leave_one_out import Ranked

_MOST_NAMED = 3  # Of the strata in which one model is better.


class Ranking(NamedTuple):
    """The models that have a score for one history, the best first."""

    history: str  # The name of the stratum and phase.
    models: list[Ranked]
    #: What is wrong with the limits of the model to take, such as "too narrow", if even that one is a misfit.
    fault: str = ""

    def to_take(self, standing: str) -> str:
        """Return the name of the model to take. It is empty unless the standing model and another have scores."""
        by_name = {model.name: model for model in self.models}
        if standing not in by_name or len(by_name) < 2:
            return ""
        if by_name[standing].clearly_worse:
            return self.models[0].name
        return standing


def advice(rankings: Sequence[Ranking], standing: str, default: str | None) -> Message:
    """Return the advice on all histories together."""
    called = f"the default, {standing}" if standing == default else standing
    if len(rankings) == 1:
        choice = _for_one_history(rankings[0], standing, called)
        if not rankings[0].fault:
            return choice
        text = "Even {model} is a misfit, though: its limits are {fault}. Run assess with it to see why."
        model = rankings[0].to_take(standing)
        return sentences([choice, Message("advised-model-misfits", text, model=model, fault=rankings[0].fault)])
    choice = _for_several(rankings, standing, called)
    misfits = [ranking.history for ranking in rankings if ranking.fault]
    if not misfits:
        return choice
    text = "Even the advised model is a misfit in {some}: {names}."
    names = Listed.first(misfits, _MOST_NAMED, separator="; ", last="; and ")
    return sentences([choice, Message("advised-model-misfits-some", text, some=_histories(len(misfits)), names=names)])


def _for_one_history(ranking: Ranking, standing: str, called: str) -> Message:
    """Return which model to take, or that there is no clear difference. `called` is how to name the standing model."""
    taken = ranking.to_take(standing)
    if not taken:
        return _no_advice(standing)
    if taken != standing:
        text = "Take {setting}. It predicts this history clearly better than {called}."
        return Message("take-model", text, setting=Setting("model", taken), called=called)
    others = [model for model in ranking.models if model.name != standing]
    if all(model.clearly_worse for model in others):
        return Message("keep-model", "Keep {called}. It predicts this history clearly best.", called=called)
    worse = [model.name for model in others if model.clearly_worse]
    if not worse:
        return Message("no-clear-difference", "No clear difference between the models. Keep {called}.", called=called)
    text = "No clear difference between the best models. Keep {called}. Clearly worse: {worse}."
    return Message("no-clear-difference", text, called=called, worse=Listed(worse))


def _for_several(rankings: Sequence[Ranking], standing: str, called: str) -> Message:
    """Return in which histories another model is clearly better, and how many have no comparison."""
    histories_by_model: dict[str, list[str]] = {}
    for ranking in rankings:
        histories_by_model.setdefault(ranking.to_take(standing), []).append(ranking.history)
    uncompared = histories_by_model.pop("", [])
    if not histories_by_model:
        return _no_advice(standing)
    kept = histories_by_model.pop(standing, [])

    texts = []
    for model, histories in sorted(histories_by_model.items(), key=lambda item: -len(item[1])):
        text = "Take {setting} for {number} of {all}, where it predicts clearly better: {names}."
        fields = {"number": len(histories), "all": _histories(len(rankings)), "setting": Setting("model", model)}
        names = Listed.first(histories, _MOST_NAMED, separator="; ", last="; and ")
        texts.append(Message("take-model-for-some", text, names=names, **fields))
    if kept and texts:
        text = "For {others}, keep {called}."
        texts.append(Message("keep-model-for-others", text, others=Counted(len(kept), "other"), called=called))
    elif kept:
        text = "No clear difference speaks for another model in {all}. Keep {called}."
        texts.append(Message("no-clear-difference", text, all=_histories(len(kept)), called=called))
    if uncompared:
        text = "The models could not be compared in {some}, for want of events or of a fit."
        texts.append(Message("models-not-compared-in-some", text, some=_histories(len(uncompared))))
    return sentences(texts)


def _histories(number: int) -> Counted:
    return Counted(number, "history", "histories")


def _no_advice(standing: str) -> Message:
    text = (
        "The models could not be compared. That takes a score for {standing} and for another, and so at least 3 "
        "{term.clusters}, some events, and a fit without each {term.cluster}."
    )
    return Message("models-not-compared", text, standing=standing)
