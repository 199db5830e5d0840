import warnings

from typer import Exit

from predint_py.cli import inputs
from predint_py.cli.options import Format, FormatOption, History, Method, SourceArgument
from predint_py.cli.output import progress, say, show
from predint_py.errors import HistoryWarning, refusal
from predint_py.messages import Counted, Message
from predint_py.messages.terminal import TERMINAL


def assess(file: SourceArgument, recipe: History, method: Method, format: FormatOption = Format.table) -> None:
    """Test a history for outliers, a misfit and, given --time, a step or drift. Exits 1 on a finding."""
    from predint_py.results.limits.assessment import document_of

    if method.assess is False:
        raise refusal("assess-without-assessment", "This command is the assessment. Leave out --no-assess.")
    if inputs.is_baseline(file):
        inputs.refuse_options(recipe, method, new=False)
        limits = inputs.load(file[0], where=recipe.where, workers=method.workers)
    else:
        with warnings.catch_warnings(action="ignore", category=HistoryWarning):  # The answer lists these findings.
            limits = inputs.fit(file, recipe, method)
    with progress("Findings") as advance:
        result = limits.assess(per=method.per, progress=advance)
    table = result.to_frame()
    for name in ("option", "message"):  # These columns name options, which must be spelled as flags.
        table[name] = [TERMINAL.render(text) for text in table[name]]
    show(table, format, document_of(result))
    if format is not Format.table:  # CSV and JSON have no place for the notes.
        for note in result.notes:
            say(note)
    if not result.passed:
        say(Message("assessment-fails", "The assessment fails: it has {found}.", found=Counted(len(table), "finding")))
    raise Exit(0 if result.passed else 1)
