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
