"""The distributions in a result, one for each time or place, species and run.

`distributions` is the one way to read f. What differs between a homogeneous gas and one between walls is
answered here, so its callers do not ask which they hold.
"""

import xarray as xr
from numpy.typing import ArrayLike

from kinetic.analysis.readers.base import Distributions, Powers
from kinetic.analysis.readers.between_walls import EVERYWHERE, BetweenWalls, is_everywhere
from kinetic.analysis.readers.on_grid import OnGrid
from kinetic.errors import InputError
from kinetic.results.problem import flow_class

__all__ = [
    "EVERYWHERE",
    "Distributions",
    "OnGrid",
    "Positions",
    "Powers",
    "distributions",
    "is_everywhere",
]

Positions = ArrayLike | None
"""One y or several, "all" for all particles together, or None for a default."""


def distributions(result: xr.Dataset, y: object = None) -> Distributions:
    """The distributions of a `checked` result. Between walls they are at `y`, or at every node."""
    homogeneous = flow_class(result).homogeneous
    if y is not None and homogeneous:
        raise InputError("y applies between walls only, and this gas is homogeneous: omit it.")
    if "f" not in result:
        raise InputError("This dataset holds no distribution f: pass the result of a single run.")
    return OnGrid(result) if homogeneous else BetweenWalls(result, y)
