"""A conformance kit for the authors of plugins."""

from predint_py.testing.checks import ConformanceError
from predint_py.testing.methods import check_method
from predint_py.testing.models import check_model
from predint_py.testing.readers import check_reader
from predint_py.testing.study_tests import check_study_test

__all__ = ["ConformanceError", "check_method", "check_model", "check_reader", "check_study_test"]
