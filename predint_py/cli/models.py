"""`predint models`: what is installed, the conformance kit, and the start of a new plugin."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import predint_py as pi
from predint_py._arguments import suggestion
from predint_py.cli.options import Format, FormatOption, parameters_of
from predint_py.cli.output import progress, show
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.messages import Option as OptionName
from predint_py.present import DisplayTable, Document

#: The options of the kit, by what they go with.
_KIT_OPTIONS = {"params": "model", "offsets": "model", "samples": "reader"}


def models(
    check: Annotated[
        str | None, Option(metavar="NAME", help="Run the conformance kit on this model, method, study test or reader.")
    ] = None,
    params: Annotated[
        list[str] | None, Option("--params", "--param", metavar="NAME=X", help="Check a model here. Repeats.")
    ] = None,
    offsets: Annotated[
        list[float] | None, Option("--offsets", "--offset", "--size", help="Check a model at these. Repeats.")
    ] = None,
    samples: Annotated[
        list[str] | None, Option("--samples", "--sample", metavar="FILE", help="Check a reader on these. Repeats.")
    ] = None,
    new: Annotated[
        str | None, Option(metavar="NAME", help="Write a plugin with a model into the new folder predint-NAME.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """List the installed models and what else plugins add, check one, or start a plugin. Exits 1 if a check fails."""
    if check is not None and new is not None:
        raise refusal("check-and-new", "Give {option.check} or {option.new}, not both.")
    given = {"params": params, "offsets": offsets, "samples": samples}
    nouns = [] if check is None else _what_is_named(check)
    for option, noun in _KIT_OPTIONS.items():
        if given[option] and noun not in nouns:
            text = "{name} goes with {option.check} and the name of a {noun}."
            raise refusal("option-without-check", text, name=OptionName(option), noun=noun)
    if check is not None:
        _check(check, nouns, given, format)
    elif new is not None:
        _start_plugin(new)
    else:
        _list(format)


def _list(format: Format) -> None:
    """Print the models. People get a table for each package, with whatever else a plugin has registered."""
    import pandas as pd

    from predint_py.results.registries import other_additions

    table = pi.list_models()
    if format is not Format.table:
        show(table, format)
        return
    of_models = table.assign(name=table["model"], kind="model of " + table["kind"] + "s")
    blocks: list[Any] = []
    for (package, version), rows in pd.concat([of_models, other_additions()]).groupby(
        ["package", "version"], sort=False
    ):
        blocks += [f"From {package} {version}:", DisplayTable.of(rows[["name", "kind", "description"]])]
    show(table, format, Document.of(*blocks))


def _what_is_named(name: str) -> list[str]:
    """Return what has this name, such as ["method"], and refuse a name that nothing has."""
    from predint_py.results.registries import REGISTRIES

    nouns = []
    known: list[str] = []
    for registry in REGISTRIES.values():
        known += registry.entries()
        if name in registry.entries():
            nouns.append(registry.noun)
    if not nouns:
        text = "There is no model, method, study test or reader {name!r}.{hint} The names here are: {known}."
        raise refusal("unknown-model", text, name=name, hint=suggestion(name, known), known=Listed(known, last=", "))
    return nouns


def _check(name: str, nouns: list[str], given: dict[str, Any], format: Format) -> None:
    """Print the kit's results for everything of this name, and exit with status 1 if a check fails."""
    import pandas as pd

    tables = []
    for noun in nouns:
        with progress("Checking"):
            table = _results(name, noun, given)
        if len(nouns) > 1:
            table["check"] = f"{noun}: " + table["check"]
        tables.append(table)
    results = pd.concat(tables, ignore_index=True)
    show(results, format)
    if not results["passed"].all():
        raise Exit(1)


def _results(name: str, noun: str, given: dict[str, Any]) -> Any:
    """Run the kit on the model, the method, the study test or the reader of this name."""
    if noun == "method":
        return pi.testing.check_method(name, raise_on_failure=False)
    if noun == "study test":
        return pi.testing.check_study_test(name, raise_on_failure=False)
    if noun == "reader":
        return pi.testing.check_reader(name, given["samples"], raise_on_failure=False)
    try:
        params = parameters_of(given["params"] or [])
    except ValueError:
        raise refusal("unreadable-parameter", "Write each parameter like --param kappa=0.5.") from None
    return pi.testing.check_model(name, params=params, offsets=given["offsets"] or None, raise_on_failure=False)


def _start_plugin(name: str) -> None:
    """Write a new plugin into the current folder, and say what to do next."""
    from predint_py.testing.new_plugin import write_plugin

    files = write_plugin(name, Path())
    (module,) = [file for file in files if file.match("predint_*.py")]
    folder = module.parent
    print(f"Wrote the folder {folder}. Put your distribution into {module.name} there.")
    print("Then install the plugin, and check it:\n")
    print(f"  pip install -e ./{folder}\n  predint models --check {name}")
