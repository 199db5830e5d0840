"""Example data."""

from predint_py.datasets._published import mortality, tarone
from predint_py.datasets._simulated import simulated_registry

__all__ = ["mortality", "simulated_registry", "tarone"]
