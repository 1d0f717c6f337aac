"""The quadrature over contact directions: a product rule on the half sphere."""

import math
from dataclasses import dataclass

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.velocity.symmetry import Symmetry


def solid_angle(dim: int) -> float:
    """Ω_d, the area of the unit sphere."""
    return 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)


@dataclass(frozen=True)
class Directions:
    """Uniform azimuths about V_z, times elevations above the xy plane, Gaussian in their sine."""

    azimuths: Array
    elevations: Array
    weights: Array
    """The weight of each elevation, at any one azimuth."""

    @classmethod
    def product(cls, dim: int, counts: tuple[int, int], symmetry: Symmetry) -> "Directions":
        """The directions that are left of `counts` = (azimuths, elevations) by the symmetry."""
        if symmetry.isotropic:
            return cls(np.zeros(1), np.zeros(1), np.array([solid_angle(dim) / 2]))
        step = math.pi / counts[0]
        azimuths = step * (np.arange(counts[0]) + 0.5)
        if dim == 2:
            return cls(azimuths, np.zeros(1), np.array([step]))
        sines, weights = np.polynomial.legendre.leggauss(counts[1])
        if symmetry.mirror:
            upper = slice(counts[1] // 2, None)
            sines, weights = sines[upper], (weights * np.where(sines > 1e-12, 2, 1))[upper]
        return cls(azimuths, np.arcsin(sines), step * weights)
