"""Free flight between the walls: ∂f/∂t = −v_y ∂f/∂y + g ∂f/∂v_y − F ∂f/∂v_x.

Along y and v_y it is upwind discontinuous Galerkin. It acts alike on all lines of an array [y, v_y, line],
so it serves f and its reduced form. An array [wall, speed, line] holds what arrives at the lower and the
upper wall, or what leaves them.
"""

from copy import copy

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Slab
from kinetic.walls.lines import AnyLines


class Streaming:
    """The operator of free flight of one species. It carries that species' walls, and its mesh in y
    and v_y."""

    def __init__(self, slab: Slab, y: Panels, vy: Panels) -> None:
        self.slab, self.y, self.vy = slab, y, vy
        half = len(vy) // 2
        self.falling = slice(half)
        self.rising = slice(half, None)
        speeds = vy.upper_half()
        self.kernels = [wall.kernel(speeds) for wall in slab.walls]

    @property
    def fall(self) -> Array:
        """The matrix of −g ∂/∂v_y."""
        _, downward = self.vy.upwind
        return -self.slab.gravity * downward

    def eased(self, share: float) -> "Streaming":
        """The operator of the `eased` slab, on the same mesh."""
        other = copy(self)
        other.slab = self.slab.eased(share)
        return other

    def on(self, y: Panels, vy: Panels) -> "Streaming":
        """The operator on another mesh. The elements `y` may go on above the top of this one."""
        return Streaming(self.slab, y.below(self.y.edges[-1]), vy)

    def arriving(self, f: Array) -> Array:
        """The f that arrives at each wall."""
        start, end = self.y.ends
        lower = np.tensordot(start, f[: self.y.order, self.falling], 1)
        upper = np.tensordot(end, f[-self.y.order :, self.rising], 1)
        return np.stack([lower[::-1], upper])

    def arrivals(self, f: Array) -> Array:
        """The flux onto each wall, indexed [wall, line]."""
        return self.kernels[0].fluxes @ self.arriving(f)

    def leaving(self, f: Array, lines: AnyLines) -> Array:
        """The f that leaves each wall."""
        pairs = zip(self.kernels, self.arriving(f), strict=True)
        return np.stack([kernel(arriving, lines) for kernel, arriving in pairs])

    def emitted(self, fluxes: Array, lines: AnyLines) -> Array:
        """The part of what leaves each wall that is its emission, for these fluxes of particles onto it."""
        return fluxes[:, None, None] * [kernel.emission(lines) for kernel in self.kernels]

    def at_walls(self, f: Array, lines: AnyLines) -> Array:
        """The whole f at both walls, indexed [wall, v_y, line]."""
        onto_lower, onto_upper = self.arriving(f)
        off_lower, off_upper = self.leaving(f, lines)
        lower = np.concatenate([onto_lower[::-1], off_lower])
        upper = np.concatenate([off_upper[::-1], onto_upper])
        return np.stack([lower, upper])

    def integral_above(self, f: Array, power: int = 0) -> Array:
        """∫ v_y^power f over v_y and over the column above an open top, for each line. The power is even.

        A particle that passes the top at the speed w stays above it for the time 2w/g.
        """
        if not self.slab.open_above:
            return np.zeros(f.shape[2])
        speeds = self.vy.nodes[self.rising]
        fluxes = self.kernels[1].fluxes
        weights = fluxes * 2 * speeds ** (power + 1) / ((power + 1) * self.slab.gravity)
        _, passing = self.arriving(f)
        return weights @ passing

    def content(self, f: Array) -> Array:
        """The integral of each line over y and v_y, as a share of the slab's mass."""
        return (
            self.y.weights @ (self.vy.weights @ f) + self.integral_above(f)
        ) / self.slab.column_density

    def continued(self, f: Array, heights: Array) -> Array:
        """f at heights above an open top, where the particles fly freely."""
        squares = self.vy.nodes**2 + 2 * self.slab.gravity * (heights[:, None] - self.y.edges[-1])
        matrix = self.vy.upper_half().interpolation(np.sqrt(squares).ravel())
        _, passing = self.arriving(f)
        return (matrix @ passing).reshape(len(heights), *f.shape[1:])

    def moved(self, f: Array, y: Panels) -> Array:
        """f at the nodes of other elements, which may reach above an open top."""
        found = np.tensordot(self.y.interpolation(y.nodes), f, 1)
        above = y.nodes > self.y.edges[-1]
        if above.any():
            found[above] = self.continued(f, y.nodes[above])
        return found

    def __call__(self, f: Array, lines: AnyLines, count: int | None = None) -> Array:
        """∂f/∂t at the first `count` nodes in y."""
        y, order = self.y, self.y.order
        slope = np.empty(f[:count].shape)  # ∂f/∂y
        for half, derivative in zip((self.rising, self.falling), y.upwind, strict=True):
            rows = slope[:, half].reshape(len(slope), -1)
            np.matmul(derivative[:count], f[:, half].reshape(len(f), -1), out=rows)
        # Those derivatives take the inflow to be zero, so the walls add theirs.
        start, end = y.ends
        off_lower, off_upper = self.leaving(f, lines)
        slope[:order, self.rising] -= np.multiply.outer(start / y.weights[:order], off_lower)
        if len(slope) == len(f):
            inflow = np.multiply.outer(end / y.weights[-order:], off_upper[::-1])
            slope[-order:, self.falling] += inflow
        change = np.multiply(slope, -self.vy.nodes[:, None], out=slope)
        if self.slab.gravity:
            change -= self.fall @ f[:count]
        if self.slab.force:
            change += self.slab.force * lines.pushed(f[:count])
        return change
