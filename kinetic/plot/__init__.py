"""Figures of results. Calling the module calls `overview`, whose docstring replaces this one."""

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
__doc__ = _overview.__doc__ or ""
