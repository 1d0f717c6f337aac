"""Puts back the stress that leaves through the edge of the box, where its true rate is known."""

from itertools import combinations_with_replacement

import numpy as np

from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import Sector


class StressBalance:
    """Corrects the second moments of a rate of change, by a polynomial times a Maxwellian."""

    def __init__(self, grid: Grid, storage: Sector) -> None:
        self._pairs = list(combinations_with_replacement(range(grid.dim), 2))
        factors = [grid.mesh[i] * grid.mesh[j] for i, j in self._pairs] + [np.ones(())]
        polynomials = np.stack([np.broadcast_to(factor, grid.shape) for factor in factors])
        self._tests = storage.pack(polynomials) * storage.volumes
        shapes = storage.pack(polynomials * gaussian(grid))
        # A component that the symmetry forbids has no shape: hence the pinv.
        self._shapes = np.linalg.pinv(shapes @ self._tests.T, rcond=1e-10) @ shapes

    def restore(self, rate: Array, second: Array, motion: Motion, collisions: Array) -> None:
        """Give a row, in place, the rates that `motion` and `collisions` give to ∫VVf = `second`."""
        wanted = collisions - 2 * motion.drag * second + 2 * motion.diffusion * np.eye(len(second))
        wanted[0] -= motion.shear * second[1]
        wanted[:, 0] -= motion.shear * second[1]
        rate += ([*(wanted[pair] for pair in self._pairs), 0] - self._tests @ rate) @ self._shapes
