"""The linear flow in velocity space: shear, drag, a uniform force and diffusion.

Each derivative is the transpose of a differentiation matrix that is exact on polynomials, so the
discrete moments obey the exact moment equations, apart from what leaves through the box's edge.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import adjoint_derivative, along
from kinetic.velocity.grid import Grid, padded_nodes

_DRIFT_RADIUS, _DIFFUSION_RADIUS = 1.85, 7
"""Bounds on the eigenvalues of the first and the second derivative along one axis, in cells."""


@dataclass(frozen=True)
class Motion:
    """∂f/∂t = shear·V_y ∂f/∂V_x + drag·∇·(V f) − acceleration·∇f + diffusion·∇²f."""

    shear: float = 0.0
    drag: float = 0.0
    diffusion: float = 0.0
    acceleration: Array | None = None

    def per(self, frequency: float) -> "Motion":
        """The shear, drag and diffusion in units of this frequency."""
        return Motion(
            shear=float(self.shear / frequency),
            drag=float(self.drag / frequency),
            diffusion=float(self.diffusion / frequency),
        )


class Advection:
    """Applies a `Motion` on a grid, with upwind-biased stencils of order 2·reach − 1."""

    def __init__(self, grid: Grid, reach: int) -> None:
        self.grid, self.reach = grid, reach
        forward = _transposed_derivative(grid, 1 - reach, reach, 1)
        backward = _transposed_derivative(grid, -reach, reach - 1, 1)
        self._transport = (forward + backward) / 2
        self._damping = (forward - backward) / 2
        self._laplacian = _transposed_derivative(grid, -reach, reach, 2)
        # Upwinding the drag by |V| would put a kink into the damping term at V = 0, and with it
        # an error of order one into the values of f. This is |V|, rounded off.
        v = grid.nodes
        erf = np.vectorize(math.erf)
        self._speed = v * erf(v / 2) + 2 / math.sqrt(math.pi) * np.exp(-(v**2) / 4)
        self._inflow = -self._transport * v
        self._smoothing = self._damping * self._speed

    def __call__(self, f: Array, motion: Motion) -> Array:
        """The rate of change of one distribution, on the whole grid or on a `Sector` of it."""
        grid = self.grid
        result = self._shear(f, motion.shear) if motion.shear else np.zeros(f.shape)
        for axis in range(grid.dim):
            push = 0.0 if motion.acceleration is None else motion.acceleration[axis]
            if not (push or motion.drag or motion.diffusion):
                continue
            matrix = self.matrix(motion, axis)
            size = f.shape[axis]
            # On a sector, the stencils draw on the sector itself and on its image.
            direct = matrix[:size, :size]
            reflected = matrix[:size, : size - 1 : -1]
            if axis == 1 and size < grid.points:
                # The stencils reach across V_y = 0, into the inverted image of the sector.
                reach = self.reach
                mirrored = f.shape[2:] != (grid.points,)
                image = np.flip(f[:, -reach:], 0 if mirrored else (0, 2))
                result[:, -reach:] += along(reflected[-reach:, -reach:], image, 1)
            elif size < grid.points:
                direct = direct + reflected
            result += along(direct, f, axis)
        return result

    def matrix(self, motion: Motion, axis: int) -> Array:
        """The part of a motion that acts alike on all lines along `axis`: everything but shear."""
        matrix = motion.drag * self._inflow + abs(motion.drag) * self._smoothing
        if motion.diffusion:
            matrix += motion.diffusion * self._laplacian
        if motion.acceleration is not None and motion.acceleration[axis]:
            matrix += self.uniform(motion.acceleration[axis])
        return matrix

    def gradient(self, f: Array, axis: int) -> Array:
        return -along(self._transport, f, axis)

    def spectral_radius(self, motion: Motion, height: Array | float) -> Array:
        """A bound on the rates of the discrete flow up to |V_y| = `height`. They limit a time step."""
        grid = self.grid
        push = 0.0 if motion.acceleration is None else np.abs(motion.acceleration).sum()
        drift = (abs(motion.shear) * height + push) / grid.spacing
        drift += grid.dim * abs(motion.drag) * (self._speed / grid.weights).max()
        diffusion = _DIFFUSION_RADIUS * grid.dim * abs(motion.diffusion) / grid.spacing**2
        return _DRIFT_RADIUS * drift + diffusion

    def uniform(self, velocity: float) -> Array:
        """The matrix of a flow at this velocity along a line."""
        return velocity * self._transport + abs(velocity) * self._damping

    def _shear(self, f: Array, rate: float) -> Array:
        grid = self.grid
        depth = math.prod(f.shape[2:])
        flux = f.reshape(grid.points, -1) * np.abs(grid.nodes[: f.shape[1]]).repeat(depth)
        split = grid.points // 2 * depth
        result = np.empty_like(flux)
        np.matmul(self.uniform(rate), flux[:, :split], out=result[:, :split])
        if split < flux.shape[1]:
            np.matmul(self.uniform(-rate), flux[:, split:], out=result[:, split:])
        return result.reshape(f.shape)


@lru_cache(maxsize=32)
def _transposed_derivative(grid: Grid, first: int, last: int, order: int) -> Array:
    padded = padded_nodes(grid, max(-first, last))
    return adjoint_derivative(padded, grid.weights, first, last, order)
