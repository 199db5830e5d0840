"""The outside references, in the order of the report."""

from predint_py.validation import limits, predint

REFERENCES = (limits.REFERENCE, predint.REFERENCE)
