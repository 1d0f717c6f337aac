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
        # Without a force each v_y is a group of its own. With one, each panel is.
        self._size = vy.order if streaming.flow.gravity or drag.any() else 1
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
        """The f of a source, which is overwritten."""
        f = self._pass(source)
        if self._echo is not None:
            f += self._echo @ self._mirror(f, 0)
        return f

    def _factorise(self, half: slice, loss: Array, drag: Array) -> tuple[Array, Array, Array]:
        """The inverse for each element and group, indexed by pairs of a node in y and one in v_y.

        Groups meet only through the few `traces` of f at their edges. So Woodbury's identity gives the
        rest of an element's inverse, as its response to those.
        """
        streaming, size = self._streaming, self._size
        y, vy, order = streaming.y, streaming.vy, streaming.y.order
        slopes = _blocks(y.upwind[half == streaming.down], order)
        forces = streaming.fall[half, half] - drag[:, None, None] * vy.contraction[half, half]
        speeds, count = _blocks(np.diag(vy.nodes[half]), size), len(vy) // 2
        matrices = slopes[:, None, :, None, :, None] * speeds[:, None, :, None, :]
        local = _blocks(forces, size) + loss[:, half].reshape(len(y), -1, size, 1) * np.eye(size)
        for node in range(order):
            matrices[:, :, node, :, node] += local[node::order]
        inverses = np.linalg.inv(matrices.reshape(*matrices.shape[:2], order * size, -1))

        group = np.arange(count) // size
        forces *= group[:, None] != group
        ends = np.array([vy.traces[0][:, half], vy.traces[1][:, half]]).reshape(-1, count)
        traces = ends[
            np.abs(forces @ np.linalg.pinv(ends)).max((0, 1)) > 1e-12 * np.abs(forces).max()
        ]
        pulls = (forces @ np.linalg.pinv(traces)).reshape(len(slopes), order, len(speeds), size, -1)
        blocks = inverses.reshape(matrices.shape).transpose(0, 4, 1, 2, 3, 5)
        spread = (blocks @ pulls[:, :, :, None]).transpose(0, 3, 2, 4, 1, 5)
        spread = spread.reshape(len(slopes), order, count, order * len(traces))
        loop = (traces @ spread).reshape(len(slopes), *spread.shape[-1:] * 2)
        return inverses, traces, spread @ np.linalg.inv(np.eye(loop.shape[1]) + loop)[:, None]

    def _pass(self, f: Array) -> Array:
        streaming, order = self._streaming, self._streaming.y.order
        up, down, f = streaming.up, streaming.down, np.ascontiguousarray(f)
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
        (inverses, traces, responses), inflows = self._inverses[way < 0], self._inflows[way < 0]
        elements, lines = f.reshape(-1, order, *f.shape[1:])[:, :, half], f.shape[-1]
        for index in range(len(elements))[::way]:
            element, before = elements[index], index - way
            if 0 <= before < len(elements):
                inflow = speeds[..., None] * inflows[min(index, before)]
                element -= (inflow @ elements[before].swapaxes(0, 1)).swapaxes(0, 1)
            groups = element.reshape(order, -1, self._size * lines).swapaxes(0, 1)
            solved = inverses[index] @ groups.reshape(len(groups), -1, lines)
            groups[:] = solved.reshape(groups.shape)
            if len(traces):
                element -= responses[index] @ (traces @ element).reshape(-1, lines)

    def _mirror(self, f: Array, wall: int) -> Array:
        """What a wall sends back."""
        streaming = self._streaming
        arriving = np.tensordot(streaming.ends[wall], f, 1)[
            streaming.up if wall else streaming.down
        ]
        return streaming.mirrored[wall] * arriving[::-1]


def _blocks(matrices: Array, size: int, offset: int = 0) -> Array:
    """The square blocks on a diagonal."""
    split = matrices.reshape(*matrices.shape[:-2], *(matrices.shape[-1] // size, size) * 2)
    return np.moveaxis(split.diagonal(offset, -4, -2), -1, -3)
