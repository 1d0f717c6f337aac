"""Figures of results. The module is callable: `kinetic.plot(result)` chooses a fitting one.

Each of the other functions draws one panel, on the axes `ax` or on new ones, and returns the axes.
"""

import sys
from types import ModuleType

from kinetic.plot.distributions import contours, marginals, speeds
from kinetic.plot.figures import overview as _overview
from kinetic.plot.figures import save_figure
from kinetic.plot.heights import profiles
from kinetic.plot.series import curves, time_series
from kinetic.plot.summaries import coefficients, convergence

__all__ = [
    "coefficients",
    "contours",
    "convergence",
    "curves",
    "marginals",
    "profiles",
    "save_figure",
    "speeds",
    "time_series",
]


class _Callable(ModuleType):
    __call__ = staticmethod(_overview)


sys.modules[__name__].__class__ = _Callable
