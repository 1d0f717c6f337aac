"""Holds the mass, momentum and energy of distributions at their exact values."""

import numpy as np

from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import Sector


class Conservation:
    """Corrects the integrals of 1, V and V² of stored rows, by a polynomial times a Maxwellian."""

    def __init__(self, grid: Grid, storage: Sector) -> None:
        bulk = gaussian(grid)
        tests, shapes = [], []
        for factor in (np.ones(()), *grid.mesh, grid.speed_squared):
            test, shape = storage.pack(
                np.stack([np.broadcast_to(factor, grid.shape), factor * bulk])
            )
            tests.append(test * storage.volumes)
            shapes.append(shape)
        self._tests = np.array(tests)
        # A component of the momentum that the symmetry forbids has no shape: hence the pinv.
        gram = np.array(shapes) @ self._tests.T
        self._shapes = np.linalg.pinv(gram, rcond=1e-10) @ np.array(shapes)
        self._normal = np.array([1.0, *[0.0] * grid.dim, grid.dim])

    def project(self, rates: Array) -> Array:
        """Remove the integrals from rates of change, in place, and return what they were."""
        excess = rates @ self._tests.T
        rates -= excess @ self._shapes
        return excess

    def normalise(self, rows: Array) -> None:
        """Give distributions unit mass, zero mean and unit temperature, in place."""
        rows -= (rows @ self._tests.T - self._normal) @ self._shapes
