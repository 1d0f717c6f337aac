"""Free flight between the walls, v_y ∂f/∂y − g ∂f/∂v_y, by upwind discontinuous Galerkin.

It acts alike on all lines of an array [y, v_y, line], so it serves f and its reduced form.
"""

import numpy as np

from kinetic.flows import Channel
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels


class Streaming:
    """The operator of free flight on one mesh, with the walls' emission as its boundary condition."""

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

    def emit(self, source: Array, fluxes: Array, spreads: Array) -> Array:
        """Add to a source what the walls re-emit diffusely of these fluxes of arrivals."""
        for wall, near in enumerate((slice(self.y.order), slice(-self.y.order, None))):
            entry = self.entries[wall, near] * self.emitted[wall] * fluxes[wall]
            source[near] += entry[..., None] * spreads[wall]
        return source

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


class StreamingInverse:
    """Solves v_y ∂f/∂y − ∂[(g + drag·v_y) f]/∂v_y + loss·f = source, for loss[y, v_y] and drag[y].

    The walls emit only what they mirror. It acts alike on all lines of an array [y, v_y, line].
    """

    def __init__(self, streaming: Streaming, loss: Array, drag: Array) -> None:
        self._streaming, (y, vy) = streaming, (streaming.y, streaming.vy)
        # Without a force each v_y is a group of its own. With one, each sign is.
        self._size = len(vy) // 2 if streaming.flow.gravity or drag.any() else 1
        self._inverses = [
            self._factorise(half, loss, drag) for half in (streaming.up, streaming.down)
        ]
        self._inflows = [_blocks(y.upwind[k], y.order, side) for k, side in enumerate((-1, 1))]
        self._echo = None
        if streaming.mirrored[0]:
            # What leaves the lower wall comes back to it, and is mirrored again without end.
            once = self._pass(streaming.entries[0, ..., None] * np.eye(len(vy))[:, streaming.up])
            self._echo = once @ np.linalg.inv(np.eye(len(vy) // 2) - self._mirror(once, 0))

    def __call__(self, source: Array) -> Array:
        """Overwrites the source with f."""
        f = self._pass(source)
        if self._echo is not None:
            f += self._echo @ self._mirror(f, 0)
        return f

    def _factorise(self, half: slice, loss: Array, drag: Array) -> Array:
        """The inverse for each element and group, indexed by pairs of a node in y and one in v_y."""
        streaming, size = self._streaming, self._size
        y, vy, order = streaming.y, streaming.vy, streaming.y.order
        slopes = _blocks(y.upwind[half == streaming.down], order)
        speeds, fall, contraction = (
            _blocks(matrix[half, half], size)
            for matrix in (np.diag(vy.nodes), streaming.fall, vy.contraction)
        )
        matrices = slopes[:, None, :, None, :, None] * speeds[:, None, :, None, :]
        for node in range(order):
            losses = loss[node::order, half].reshape(len(slopes), -1, size, 1) * np.eye(size)
            drags = drag[node::order, None, None, None] * contraction
            matrices[:, :, node, :, node] += losses + fall - drags
        return np.linalg.inv(matrices.reshape(*matrices.shape[:2], order * size, -1))

    def _pass(self, f: Array) -> Array:
        streaming, order = self._streaming, self._streaming.y.order
        up, down = streaming.up, streaming.down
        self._cross(f, up, 1)
        if streaming.flow.gravity:  # Particles turn round in flight.
            f[:, down] -= streaming.fall[down, up] @ f[:, up]
        if streaming.mirrored[1]:
            f[-order:, down] += streaming.entries[1, -order:, down, None] * self._mirror(f, 1)
        self._cross(f, down, -1)
        return f

    def _cross(self, f: Array, half: slice, way: int) -> None:
        """Solve for the particles that go this way."""
        speeds, order = self._streaming.vy.nodes[half, None], self._streaming.y.order
        inverses, inflows = self._inverses[way < 0][::way], self._inflows[way < 0][::way]
        elements, lines = f.reshape(-1, order, *f.shape[1:])[::way, :, half], f.shape[-1]
        for index, (element, inverse) in enumerate(zip(elements, inverses, strict=True)):
            source = element
            if index:
                source = element - speeds * np.tensordot(inflows[index - 1], elements[index - 1], 1)
            groups = source.reshape(order, -1, self._size * lines).swapaxes(0, 1)
            solved = inverse @ groups.reshape(len(inverse), -1, lines)
            element[:] = solved.reshape(groups.shape).swapaxes(0, 1).reshape(element.shape)

    def _mirror(self, f: Array, wall: int) -> Array:
        """What a wall sends back."""
        streaming = self._streaming
        arriving = np.tensordot(streaming.ends[wall], f, 1)[
            streaming.up if wall else streaming.down
        ]
        return streaming.mirrored[wall] * arriving[::-1]


def _blocks(matrix: Array, size: int, offset: int = 0) -> Array:
    """The square blocks on a diagonal."""
    count = len(matrix) // size
    return np.moveaxis(matrix.reshape(count, size, count, size).diagonal(offset, 0, 2), -1, 0)
