"""A conformance kit for the authors of plugins."""

from predint_py.testing.models import ConformanceError, check_model

__all__ = ["ConformanceError", "check_model"]
