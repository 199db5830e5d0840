"""The words by which laboratories name the columns and the controls of a study. Each pattern takes a whole text."""

import re
from collections.abc import Callable
from typing import Any

from predint_py.tables.names import plain_name


def _test(pattern: str) -> Callable[[Any], bool]:
    """Return a test of a whole heading or label, whatever its letter case and spacing."""
    compiled = re.compile(pattern)
    return lambda text: bool(compiled.fullmatch(plain_name(text)))


_CONTROL = r"(?:controls?|ctrl?\.?|ctl\.?|con\.?|kontrolle|témoin|contrôle)"
#: What may follow a substance's name: its amount, or a remark in brackets.
_AMOUNT = r"(?:[ ,:]*\(.*\)|[ ,:]*\d[\d.,]* ?(?:%|[^\W\d][\w/ ]*)?)?"
_NUMBERED = r"(?: ?(?:no\.?|nr\.?|number|id|name|code|#))?"

is_dose_column = _test(r"(?:.* )?(?:dos(?:e|es|is|age)|conc\.?|concentration|konz\.?|konzentration)(?:[ (\[/].*)?")
#: Columns that say what a group was given, or what its role is.
is_treatment_column = _test(
    r"(?:(?:dose|test|treatment|study) ?)?(?:treatment|trt|group|gruppe|role|item|article|compound|substance|substanz|"
    rf"chemical|agent|behandlung|prüfsubstanz|(?:control|sample|group) type){_NUMBERED}"
)
is_study_column = _test(rf"(?:study|studie|experiment|exp\.?|expt\.?|run|trial|assay|versuch){_NUMBERED}")
is_comment_column = _test(
    r"(?:comments?|remarks?|notes?|observations?|bemerkung(?:en)?|kommentare?|(?:background )?lawn|precipitat\w*)"
)
#: Columns that say where or by whom a replicate was handled.
is_handling_column = _test(
    rf"(?:kultur|platte|flask|gel|cage|tank|fish|replica|scorer|reader|technician|operator|analyst){_NUMBERED}"
)
#: Columns on toxicity, which a study has and a history of controls need not have.
is_toxicity_column = _test(
    r".*(?:toxi|cytosta|viab|surviv|hedgehog|confluen|mitotic|body ?w|\b(?:cbpi|rpd|ricc|rtg|rsg|ri|pce|nce)\b).*"
)
#: Columns whose numbers are labels for parts of a study.
is_occasion_column = _test(r"(?:\w+ )?(?:time|hours?|days?|weeks?|duration|s9|sex|batch|lot|donor)(?: ?[(\[].*)?")

#: Labels that say "positive control" wherever they stand.
names_positive_control = _test(rf".*\bpos(?:itive?)?[ .-]*{_CONTROL}(?!\w).*|{_CONTROL} (?:positif|positivo)")
#: Labels that mean the same in a column of treatments or doses.
abbreviates_positive_control = _test(rf"(?:pos(?:itive?)?\.?|pc|\+ ?(?:ve ?)?{_CONTROL}|{_CONTROL} ?\+|c\+){_AMOUNT}")
#: Substances that laboratories use as positive controls. Any of them can also be a test item.
is_reference_mutagen = _test(
    r"(?:mmc|mitomycin(?:[ -]?c)?|cpa?|cyclo(?:phosphamide?)?|ems|mms|enu|mnu|mnng|enng|"
    r"(?:ethyl|methyl) ?methane ?sul(?:f|ph)onate|2-?aa|2-aminoanthracene|9-?aa(?:cr)?|9-aminoacridine|2-?nf|"
    r"2-nitrofluorene|4-?nqo?|4-nitroquinoline.*|4-?no?pda?|nan3|(?:sodium|na)[ -]?azide|b[(\[]?a[)\]]?p|"
    r"benzo[(\[]a[)\]]pyrene|dmba|icr-?191|af-?2|vinblastine?|vbl?|vincristine?|colchicine?|col|ara-?c|"
    rf"h2o2){_AMOUNT}"
)
#: Labels of a group that was given no test item.
names_negative_control = _test(
    r"(?:concurrent )?(?:vehicle|veh\.?|solvent|solv\.?|lösungsmittel|neg(?:ative?)?\.?|untreated|unbehandelt|placebo|"
    r"sham|dmso|dmf|(?:\w+ )?water|d?h2o|saline|pbs|ethanol|etoh|acetone|corn oil|cmc)"
    rf"(?:[ -]?{_CONTROL})?{_AMOUNT}|(?:(?:concurrent |medium )?{_CONTROL}|spontaneous|vc|nc|sc|utc){_AMOUNT}"
)
