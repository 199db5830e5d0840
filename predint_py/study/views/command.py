"""The command line that gives the same evaluation again."""

import os
from typing import Any

from predint_py._options import given
from predint_py._vocabulary import EXCLUDED
from predint_py.errors import refusal
from predint_py.history.recipe import as_names
from predint_py.limits.fitting.advice import as_conditions
from predint_py.limits.views.calls import command_line
from predint_py.messages import Option
from predint_py.study import folds
from predint_py.study.evaluation import Evaluation


def command(evaluation: Evaluation, **more: Any) -> str:
    """Return the command, with `more` flags. FILE and BASELINE.json stand for what was not read from a file."""
    keywords: dict[str, Any] = {}
    for name, fitted in (("history", evaluation.history), ("positive_history", evaluation.positive_history)):
        if fitted is not None:
            keywords[name] = [*map(os.fspath, as_names(evaluation.history_files.get(name, "BASELINE.json")))]
    keywords |= given(evaluation.options) | given(evaluation.recipe)
    if "fold" in keywords:
        keywords["fold"] = folds.as_flags(folds.as_mapping(keywords["fold"]))
    for name in keywords.keys() & {"where", "exclude", "control", "positive"}:
        wanted = keywords[name]
        is_text = all(isinstance(item, str) for item in as_names(wanted))
        keywords[name] = list(as_names(wanted)) if is_text else as_conditions(wanted, every=name == "where")
        if keywords[name] is None and name == "exclude":
            rows = evaluation.data.ledger
            keywords[name] = [f"row={row}" for row in rows.row[rows.having(fate=EXCLUDED)]]
        if keywords[name] is None:
            text = "No flag can say what {name} was given as. Give it as conditions, like 'lab=A'."
            raise refusal("no-flag-for-it", text, name, name=Option(name))
    source = evaluation.data.source
    files = [file["name"] for file in source.get("files", [source])] if source else ["FILE"]
    return command_line("study", files, keywords | {"title": evaluation.title} | more)
