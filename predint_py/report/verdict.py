"""The verdict of a report, in plain words."""

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS, percent
from predint_py.report.view import Outcome


def in_words(outcome: Outcome) -> list[str]:
    """A headline, and then what a reader needs to weigh it."""
    levels, verdicts, current = outcome.levels, outcome.verdicts, outcome.current
    checked = int(np.isin(verdicts[0], [INSIDE, ABOVE, BELOW]).sum())
    unchecked = int((verdicts[0] == NO_LIMITS).sum())
    left_out = verdicts.shape[1] - checked - unchecked
    outside = np.isin(verdicts, [ABOVE, BELOW]).sum(axis=1).tolist()
    noun = "current result" if current else "historical cluster"
    limits = f"the {percent(levels[0])} limits"

    if not checked:
        sentences = [f"No {noun} could be checked."]
    elif outside[0]:
        subject = f"The {noun}" if checked == 1 else f"{outside[0]} of {checked} {noun}s"
        sentences = [f"{subject} {'is' if outside[0] == 1 else 'are'} outside {limits}."]
        sentences += [_detail(level, row, outcome) for level, row in zip(levels, verdicts, strict=True)]
    else:
        subject = (
            f"The {noun} is" if checked == 1 else f"All {checked} {noun}s{' that were checked' * (unchecked > 0)} are"
        )
        sentences = [f"{subject} inside {limits}{', and so in line with the history' * current}."]
    if unchecked:
        sentences[0] += f" {unchecked} could not be checked, for lack of limits."
    if left_out:
        sentences.append(f"Excluded or missing, and so not checked: {left_out}.")
    if not current:
        sentences.append("No current results were given: this report describes the history itself.")
    return sentences


def _detail(level: float, verdicts: np.ndarray, outcome: Outcome) -> str:
    above, below, inside = (int((verdicts == word).sum()) for word in (ABOVE, BELOW, INSIDE))
    counts = {"both": f"{above} above and {below} below", "upper": f"{above} above", "lower": f"{below} below"}
    if outcome.simultaneous:
        chance = f"By chance alone, {percent(1 - level)} of trials have any result outside."
    else:
        chance = f"By chance alone, about {(above + below + inside) * (1 - level):.3g} would be outside."
    return f"At {percent(level)}: {counts[outcome.side]}. {chance}"
