"""The outside references, in the order of the report."""

from predint_py.validation import limits, predint, studies

REFERENCES = (limits.REFERENCE, studies.REFERENCE, predint.REFERENCE)
