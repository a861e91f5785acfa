"""The classical estimators, one paper a file. They share no quantity code with the engine."""

from robustbayes.classical.bruzzi_1985 import bruzzi
from robustbayes.classical.greenland_drescher_1993 import greenland_drescher
from robustbayes.classical.lui_2001 import lui, lui_coverage
from robustbayes.classical.sobel_1976 import sobel
from robustbayes.classical.whittemore_1983 import whittemore

__all__ = ["bruzzi", "greenland_drescher", "lui", "lui_coverage", "sobel", "whittemore"]
