"""A collision integral at every y, by way of a uniform grid in the local frame.

With M the local Maxwellian and ν the collision frequency, the term is split as

    J[f] = G − ν (f − M),    G = J[f] + ν (f − M).

The loss stays on the mesh, where the jumps and beams of f are sharp. Only G, which is smooth, is
computed on the grid. It is a quadratic function of f, and the f's of neighbouring y are much alike in
their own frames. So a few of them collide, and G at the others is a combination of theirs.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.collision.operator import SINGLE_PRECISION, Method
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.skeleton import Skeleton
from kinetic.velocity.grid import Grid
from kinetic.walls.bulk import Profiles
from kinetic.walls.local import Collided, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.transfer import Frames, Transfer, each_outer

_LEAST_ERROR = 1e-6
"""Inner products cannot show a smaller error, so below it every y collides."""
_FAINT = 0.05
"""A departure from the Maxwellian below this share of the largest counts as this much."""
_DECISIVE = 5.0
"""The moments that drive the transport and the cooling count this many times as much as the rest."""
_WARMING = 3.0
"""The change of ln T over which the term may change in its own frame, as it does under a law α(u)."""


class Deposited(NamedTuple):
    """f on the grid."""

    transfer: Transfer
    departure: Array
    """f/n − M."""


class LocalCollisions(LocalTerm):
    """The term, to the relative error `sampling` from the few nodes that collide, and to `rounding`.

    If it is `windowed`, it sees only the core of f − M. If it is `axial`, f is symmetric about V_y.
    """

    can_save = True

    def __init__(
        self,
        gas: Model,
        grid: Grid,
        method: Method,
        sampling: float = 0.0,
        rounding: float = 0.0,
        windowed: bool = False,
        axial: bool = False,
    ) -> None:
        super().__init__(gas, grid, method, axial)
        self._sampling, self._rounding, self._windowed = sampling, rounding, windowed
        self._biases: dict[bool, Array] = {}

    def __call__(self, mesh: Mesh, f: Array, profiles: Profiles, slack: float) -> Collided:
        deposited = self.deposit(mesh, f, profiles)
        return self.collide(f, profiles, deposited, self.skeleton(deposited, slack))

    def deposit(self, mesh: Mesh, f: Array, profiles: Profiles) -> Deposited:
        frames = Frames(profiles.velocity, np.sqrt(profiles.temperature))
        stencil = self.discretisation.method.stencil
        transfer = Transfer(mesh, frames, self.grid, stencil, self._windowed)
        return Deposited(transfer, transfer.departure(f, profiles.density))

    def skeleton(self, deposited: Deposited, slack: float = 0.0) -> Skeleton:
        """The nodes in y that collide.

        With g = f/n − M, the term is linear in a constant, in g and in g⊗g. So a combination of nodes
        that has the same three has the same term. The norm weights V³, as the loss of energy does.
        """
        transfer, departure = deposited
        sampling = max(self._sampling, slack)
        if sampling < _LEAST_ERROR:
            return Skeleton.complete(len(departure))
        linear = transfer.products(departure, 1 + (self.grid.speed_squared / self.grid.dim) ** 1.5)
        sizes = np.sqrt(linear.diagonal())
        moments = _DECISIVE * transfer.moments(departure, self._decisive)
        largest = max(sizes.max(), 1e-12)
        warmth = 2 * np.log(transfer.frames.speed) / _WARMING
        constant = largest**2 * np.exp(-((warmth[:, None] - warmth) ** 2) / 2)
        allowed = sampling * np.maximum(sizes, _FAINT * largest)
        return Skeleton.of(constant + linear + linear**2 + moments @ moments.T, allowed)

    def collide(
        self, f: Array, profiles: Profiles, deposited: Deposited, skeleton: Skeleton
    ) -> Collided:
        transfer, departure = deposited
        density, frames = profiles.density, transfer.frames
        gains, extras = np.empty((2, len(skeleton.chosen), *departure.shape[1:]))
        heating, drag = np.empty((2, len(skeleton.chosen)))
        for k, i in enumerate(skeleton.chosen):
            own, speed = transfer.unpacked(departure[i]), float(frames.speed[i])
            accuracy = self._rounding * self.grid.spacing**self.grid.dim * np.abs(own).sum()
            state = self.state(self.maxwellian + own, frames.velocity[i], speed, accuracy)
            rates = self.term(state)
            extra = self._extra_loss(own)
            gain = rates.change[0] / speed + (self._grid_loss + extra) * own
            gains[k] = transfer.packed(gain - self._bias(accuracy >= SINGLE_PRECISION))
            extras[k] = transfer.packed(extra)
            heating[k], drag[k] = rates.heating[0] / speed**3, rates.drag[0] / speed

        change = transfer.returned(skeleton.spread(gains))
        hard = bool(self.loss_terms[1])
        loss = transfer.returned(skeleton.spread(extras)) if hard else np.zeros_like(change)
        mesh, frequency = transfer.mesh, profiles.frequency
        squares = frames.scaled(0, mesh.vy.nodes) ** 2, mesh.lines.squares(frames.velocity)
        _subtract_loss(
            change,
            loss,
            f,
            density,
            frames.speed,
            mesh.dim,
            self.loss_terms,
            (squares[0], squares[1] / profiles.temperature[:, None]),
            (transfer.bells[0], each_outer(transfer.bells[1:])),
            (transfer.windows[0], each_outer(transfer.windows[1:])),
        )
        heating = frequency * profiles.temperature * skeleton.spread(heating)
        return Collided(change, loss, heating, frequency * skeleton.spread(drag))

    def _extra_loss(self, departure: Array) -> Array:
        """What the departure adds to the collision frequency: √b times its convolution with |V|.

        Any ν gives the same term on an exact grid, but the true one leaves the smoothest G.
        """
        if not self.loss_terms[1]:
            return np.zeros_like(departure)
        shape, axes = departure.shape, range(departure.ndim)
        extra = np.fft.irfftn(np.fft.rfftn(departure) * self._distance_spectrum, shape, axes)
        # The transform leaves a constant open. Both partners of a collision must count it alike.
        mean = np.vdot(self._grid_loss, departure) - np.vdot(self.maxwellian, extra)
        return extra + mean * self.grid.spacing**self.grid.dim

    @cached_property
    def _distance_spectrum(self) -> Array:
        """The Fourier transform of √b·|V|, which is −2π/k³ in the plane and −8π/k⁴ in space."""
        dim, points, cell = self.grid.dim, self.grid.points, self.grid.spacing / (2 * np.pi)
        waves = [np.fft.fftfreq(points, cell)] * (dim - 1) + [np.fft.rfftfreq(points, cell)]
        squares = np.asarray(sum(k**2 for k in np.ix_(*waves)))
        squares.flat[0] = np.inf
        factor = {2: -2 * np.pi, 3: -8 * np.pi}[dim] * np.sqrt(self.loss_terms[1])
        return factor / squares ** ((dim + 1) / 2)

    @cached_property
    def _decisive(self) -> list[Array]:
        """The functions whose means are the stresses, the heat flux and ⟨V³⟩."""
        (vx, vy, *_), squares = self.grid.mesh, self.grid.speed_squared / self.grid.dim
        return list(np.broadcast_arrays(vx * vy, vy**2, vy * squares, squares**1.5))

    @cached_property
    def _grid_loss(self) -> Array:
        return self.loss(self.grid.speed_squared)

    def _bias(self, single: bool) -> Array:
        """What the grid makes of elastic collisions in equilibrium. Without it, that state is exact."""
        if single not in self._biases:
            state = self.state(self.maxwellian, accuracy=single * SINGLE_PRECISION)
            symmetry = replace(self.discretisation.symmetry, inversion=True).on(self.grid)
            even = replace(self.discretisation, symmetry=symmetry)
            elastic = replace(self.gas, alpha=1.0).term(even)
            factor = np.mean(self.term.frequency(state)) / np.mean(elastic.frequency(state))
            self._biases[single] = factor * elastic(state).change[0]
        return self._biases[single]


def difference(
    finer: LocalCollisions, coarser: LocalCollisions, mesh: Mesh, f: Array, profiles: Profiles
) -> Collided:
    """What one term adds to another. The same nodes collide in both, so that their errors cancel."""
    deposited = finer.deposit(mesh, f, profiles)
    skeleton = finer.skeleton(deposited)
    found = finer.collide(f, profiles, deposited, skeleton)
    deposited = coarser.deposit(mesh, f, profiles)
    return found.plus(coarser.collide(f, profiles, deposited, skeleton), -1.0)


@compiled
def _subtract_loss(
    change: Array,
    loss: Array,
    f: Array,
    density: Array,
    speed: Array,
    dim: int,
    loss_terms: tuple[float, float],
    squares: tuple[Array, Array],
    bells: tuple[Array, Array],
    windows: tuple[Array, Array],
) -> None:
    """Turn G and the extra loss, both in the local units, into G − ν·window·(f − M) and ν, in place.

    V², M and the window each come in two parts: that of v_y, and that of the line.
    """
    at_rest, slope = loss_terms
    for y, v in np.ndindex(f.shape[:2]):
        frequency = density[y] * speed[y]
        unit = frequency * density[y] / speed[y] ** dim
        height, window = density[y] * bells[0][y, v], windows[0][y, v]
        least = at_rest + slope * squares[0][y, v]
        for line in range(f.shape[2]):
            rate = frequency * (np.sqrt(least + slope * squares[1][y, line]) + loss[y, v, line])
            departure = window * windows[1][y, line] * (f[y, v, line] - height * bells[1][y, line])
            change[y, v, line] = unit * change[y, v, line] - rate * departure
            loss[y, v, line] = rate
