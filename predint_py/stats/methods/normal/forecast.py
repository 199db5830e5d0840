"""The predictive distribution of a mean, under the name that stability/ imports."""

from predint_py.stats.methods.normal.predictive_means import PredictiveMeans as Forecast

__all__ = ["Forecast"]
