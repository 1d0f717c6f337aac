"""Free flight between the walls, v_y ∂f/∂y − g ∂f/∂v_y, by upwind discontinuous Galerkin.

It acts alike on all lines of an array [y, v_y, line], so it serves f and its reduced form.
"""

import numpy as np

from kinetic.flows.channel import Channel
from kinetic.velocity.grid import Array
from kinetic.walls.panels import Panels


class Streaming:
    def __init__(self, flow: Channel, y: Panels, vy: Panels) -> None:
        self.flow, self.y, self.vy = flow, y, vy
        half = len(vy) // 2
        self.down, self.up = slice(half), slice(half, None)
        self.ends = np.array([y.traces[1][0], y.traces[0][-1]])
        self.mirrored = 1 - np.array(flow.accommodation)
        rising = vy.nodes > 0
        self.flights = vy.nodes[:, None, None] * np.where(rising[:, None, None], *y.upwind)
        """v_y ∂/∂y, for each v_y."""
        self.fall = -flow.gravity * vy.upwind[1]
        self._leaving = np.array([rising, ~rising])
        self.entries = (self.ends / y.weights)[..., None] * (self._leaving * abs(vy.nodes))[:, None]
        """The source [wall, y, v_y] by which a wall's f of 1 enters the gap."""
        self._fluxes = ~self._leaving * abs(vy.nodes) * vy.weights
        exponents = -(vy.nodes**2) / (2 * np.array(flow.wall_temperatures)[:, None])
        emitted = self._leaving * np.exp(exponents)
        flux = emitted @ (abs(vy.nodes) * vy.weights)
        self.emitted = emitted * (flow.accommodation / flux)[:, None]
        """The diffuse part of each wall's f along v_y, for a unit flux of arrivals."""

    def arrivals(self, f: Array) -> Array:
        """The flux of particles onto each wall, on each line."""
        return np.einsum("wv,wvl->wl", self._fluxes, np.tensordot(self.ends, f, 1))

    def at_walls(self, f: Array, areas: Array, spreads: Array) -> Array:
        """f at both walls. `spreads` are their Maxwellians on the lines, of unit sum with `areas`."""
        arriving = np.tensordot(self.ends, f, 1) * ~self._leaving[..., None]
        fluxes = np.einsum("wv,wv->w", self._fluxes, arriving @ areas)
        diffuse = (fluxes[:, None] * self.emitted)[..., None] * spreads[:, None]
        return arriving + self.mirrored[:, None, None] * arriving[:, ::-1] + diffuse

    def __call__(self, f: Array, walls: Array, count: int | None = None) -> Array:
        """∂f/∂t at the first `count` nodes in y, given f at the walls."""
        change = np.empty(f[:count].shape)
        np.matmul(-self.flights[:, :count], f.swapaxes(0, 1), out=change.swapaxes(0, 1))
        if self.flow.gravity:
            change -= self.fall @ f[:count]
        order = self.y.order
        change[:order] += self.entries[0, :order, :, None] * walls[0]
        if len(change) == len(f):
            change[-order:] += self.entries[1, -order:, :, None] * walls[1]
        return change


class Sweep:
    """Solves (streaming + `loss`(y)) f = source, between walls that emit only what they mirror.

    Gravity carries particles down the v_y axis, so its panels are solved in turn from the top.
    """

    def __init__(self, streaming: Streaming, loss: Array) -> None:
        self._streaming = streaming
        nodes, speeds = len(streaming.y), len(streaming.vy)
        size = streaming.vy.order if streaming.flow.gravity else 1
        blocks = (streaming.flights + np.diag(loss)).reshape(-1, size, nodes, nodes)
        index = np.arange(len(blocks))
        falls = streaming.fall.reshape(len(blocks), size, len(blocks), size)
        matrices = np.einsum("paij,ab->paibj", blocks, np.eye(size))
        matrices += np.einsum("pab,ij->paibj", falls[index, :, index], np.eye(nodes))
        self._inverses = np.linalg.inv(matrices.reshape(len(blocks), size * nodes, -1))
        self._inflows = falls[index[:-1], :, index[1:]]
        self._echo = None
        if streaming.mirrored[0]:
            # What leaves the lower wall comes back to it, and is mirrored again without end.
            rising = np.eye(speeds)[:, streaming.up]
            once = self._pass(streaming.entries[0, ..., None] * rising)
            self._echo = once @ np.linalg.inv(np.eye(speeds // 2) - self._mirror(once))

    def __call__(self, source: Array) -> Array:
        f = self._pass(source)
        if self._echo is not None:
            f += self._echo @ self._mirror(f)
        return f

    def _mirror(self, f: Array) -> Array:
        """What the lower wall sends up."""
        streaming = self._streaming
        arriving = np.tensordot(streaming.ends[0], f, 1)[streaming.down]
        return streaming.mirrored[0] * arriving[::-1]

    def _pass(self, source: Array) -> Array:
        """Up to the upper wall, and down again."""
        streaming, half = self._streaming, len(self._inverses) // 2
        up, down = streaming.up, streaming.down
        source = source.swapaxes(0, 1)
        f = np.empty(source.shape) if streaming.flow.gravity else np.empty_like(source)
        self._solve(source[up], f, half)
        falling = source[down]
        if streaming.mirrored[1]:
            arriving = streaming.mirrored[1] * (streaming.ends[1] @ f[up])[::-1]
            falling = falling + streaming.entries[1].T[down, :, None] * arriving[:, None]
        self._solve(falling, f, 0)
        return np.ascontiguousarray(f.swapaxes(0, 1))

    def _solve(self, source: Array, f: Array, first: int) -> None:
        """Fill one half of f[v_y, y, line], which begins with this block."""
        blocks = slice(first, first + len(self._inverses) // 2)
        if not self._streaming.flow.gravity:
            np.matmul(self._inverses[blocks], source, out=f[blocks])
            return
        size, lines = self._streaming.vy.order, f.shape[-1]
        panels = f.reshape(len(self._inverses), size, -1)
        sources = source.reshape(-1, *panels.shape[1:])
        for panel in reversed(range(blocks.start, blocks.stop)):
            total = sources[panel - first]
            if panel + 1 < len(panels):
                total = total - self._inflows[panel] @ panels[panel + 1]
            panels[panel] = (self._inverses[panel] @ total.reshape(-1, lines)).reshape(size, -1)
