import warnings

from typer import Exit

from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, History, Method, SourceArgument
from predint_py.cli.output import progress, say, show, with_flags
from predint_py.errors import HistoryWarning, InputError


def assess(file: SourceArgument, recipe: History, method: Method, format: FormatOption = Format.table) -> None:
    """Test a history for outliers and, given --time, for a step or drift. Exits 1 on a finding."""
    if method.assess is False:
        raise InputError("This command is the assessment. Leave out --no-assess.")
    if inputs.is_baseline(file):
        inputs.refuse_options(recipe, method, new=False)
        limits = inputs.load(file[0], where=recipe.where, workers=method.workers)
    else:
        with warnings.catch_warnings(action="ignore", category=HistoryWarning):  # they are the result
            limits = inputs.fit(file, recipe, method)
    with progress("Findings") as advance:
        result = limits.assess(per=method.per, progress=advance)
    if format is Format.table:
        print(with_flags(repr(result)))
    else:
        table = result.to_frame()
        show(table.assign(**{name: table[name].map(with_flags) for name in ("option", "message")}), format)
        for note in result.notes:
            say(note)
    if not result.passed:
        say(f"The assessment fails: it has {len(result.findings):,} finding{'s' * (len(result.findings) > 1)}.")
    raise Exit(0 if result.passed else 1)
