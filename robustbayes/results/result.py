"""See `robustbayes.analysis.results`."""

from robustbayes.analysis.results import Comparison, Result

__all__ = ["Comparison", "Result"]
