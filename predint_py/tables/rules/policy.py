"""The policy is at home in `fates.py`."""

from predint_py.tables.rules.fates import READING_RULES as READING_RULES
from predint_py.tables.rules.fates import apply_rules as apply_rules
