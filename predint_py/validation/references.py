"""The outside references, in the order of the report."""

from predint_py.validation import predint

REFERENCES = (predint.REFERENCE,)
