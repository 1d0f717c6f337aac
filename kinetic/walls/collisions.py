"""A collision integral at every y, by way of a uniform grid in the local frame of each species.

With M the local Maxwellian and ν the collision frequency, the term is split as

    J[f] = G − ν (f − M),    G = J[f] + ν (f − M).

The loss stays on the mesh, where the jumps and beams of f are sharp. Only G, which is smooth, is
computed on the grid. It is a quadratic function of f, and the f's of neighbouring y are much alike in
their own frames. So a few of them collide, and G at the others is a combination of theirs.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.models.base import Model
from kinetic.models.composition import Composition
from kinetic.models.term import State
from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.interpolation import Lagrange, transformed
from kinetic.numerics.skeleton import Skeleton
from kinetic.velocity.grid import Grid
from kinetic.walls.bulk import padded
from kinetic.walls.local import Collided, LocalTerm, LossTerms, Neighbourhood, among
from kinetic.walls.mesh import Distribution
from kinetic.walls.sampling import Deposited, colliding_nodes
from kinetic.walls.transfer import Frames, Transfer, each_outer


class _Outcome(NamedTuple):
    """What collisions do at unit density of the whole gas, per particle and in its thermal speed.

    All but the `dissipation` are indexed [species, ...], and may have the nodes in y before that.
    """

    gain: Array
    extra_loss: Array
    force: Array
    heating: Array
    drag: Array
    dissipation: Array
    """The loss of temperature of the whole gas, without the drag, in the last species' thermal speed."""


class _Bias(NamedTuple):
    """What the grid makes of elastic collisions in equilibrium, indexed [species, partner, ...]."""

    change: Array
    heating: Array


class LocalCollisions(LocalTerm):
    """The term, to the relative error `sampling` from the few nodes that collide, and to `rounding`.

    If it is `windowed`, it sees only the core of f − M. If it is `axial`, f is symmetric about V_y.
    """

    cheaper_with_slack = True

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
        self._biases: dict[float, _Bias] = {}

    def __call__(self, species: Sequence[Distribution], slack: float) -> list[Collided]:
        deposited = self.deposit(species)
        return self.collide(species, deposited, self.skeleton(species, deposited, slack))

    def deposit(self, species: Sequence[Distribution]) -> list[Deposited]:
        stencil = self.discretisation.method.stencil
        count = max(len(one.f) for one in species)
        found = []
        for at in species:
            transfer = Transfer(at.mesh, Frames.of(at.profiles), self.grid, stencil, self._windowed)
            departure = transfer.departure(at.f, at.profiles.density)
            found.append(Deposited(transfer, padded(departure, count, 0.0)))
        return found

    def skeleton(
        self, species: Sequence[Distribution], deposited: list[Deposited], slack: float = 0.0
    ) -> Skeleton:
        """The nodes in y that collide."""
        gas = self.gas.composition
        sampling = max(self._sampling, slack)
        return colliding_nodes(gas, self.grid, Neighbourhood.of(gas, species), deposited, sampling)

    def collide(
        self, species: Sequence[Distribution], deposited: list[Deposited], skeleton: Skeleton
    ) -> list[Collided]:
        gas = self.gas.composition
        around = Neighbourhood.of(gas, species)
        losses = self.local_losses(around)
        outcomes = [self._outcome(deposited, around, losses, node) for node in skeleton.chosen]
        chosen = _Outcome(*map(np.array, zip(*outcomes, strict=True)))

        frequency = around.density * around.speed  # [species, y]
        force = skeleton.spread(chosen.force).swapaxes(0, 1) * (frequency * around.speed)[..., None]
        heating = skeleton.spread(chosen.heating).T * frequency * around.speed**2
        drag = skeleton.spread(chosen.drag).T * frequency
        dissipation = skeleton.spread(chosen.dissipation) * frequency[-1] * around.speed[-1] ** 2
        if species[0].mesh.lines.even:
            force[..., 0] = 0
        _conserve(gas, around, force, heating, dissipation)

        found = []
        for s, (at, (transfer, _)) in enumerate(zip(species, deposited, strict=True)):
            reached = slice(len(at.f))  # The nodes in y below the top of this species.
            spread = Skeleton(skeleton.chosen, skeleton.combinations[reached]).spread
            change = transfer.returned(spread(chosen.gain[:, s]))
            loss = transfer.returned(spread(chosen.extra_loss[:, s])) if self._hard else 0 * change
            frames = transfer.frames
            normal = frames.scaled(0, at.mesh.vy.nodes) ** 2
            lateral = at.mesh.lines.squares(frames.velocity) / at.profiles.temperature[:, None]
            _subtract_loss(
                change,
                loss,
                at.f,
                at.profiles.density,
                frequency[s],
                frames.speed**at.mesh.dim,
                (losses.at_rest[s], losses.slope[s]),
                (normal, lateral),
                (transfer.gaussians[0], each_outer(transfer.gaussians[1:])),
                (transfer.windows[0], each_outer(transfer.windows[1:])),
            )
            rates = force[s, reached], heating[s, reached], drag[s, reached]
            found.append(Collided(change, loss, *rates))
        return found

    def _outcome(
        self, deposited: list[Deposited], around: Neighbourhood, losses: LossTerms, node: int
    ) -> _Outcome:
        """The collisions at one node in y."""
        gas, grid = self.gas.composition, self.grid
        departures = np.array([transfer.unpacked(g[node]) for transfer, g in deposited])
        sizes = grid.spacing**grid.dim * np.abs(departures).reshape(len(gas), -1).sum(axis=1)
        state = self.local_state(self.maxwellians + departures, around, node)
        state = replace(state, accuracy=self._rounding * sizes.max())
        rates = self.term(state)

        speed = state.scale
        abundance = around.abundance[:, node]
        shares = gas.fractions * abundance
        bias = self._bias(self.discretisation.method.attained(state.accuracy))
        extras = self._extra_losses(departures, state, shares)
        gains, packed_extras = [], []
        for s, (transfer, _) in enumerate(deposited):
            loss = losses.at(s, node)(grid.speed_squared) + extras[s]
            gain = rates.change[s] / (abundance[s] * speed[s]) + loss * departures[s]
            gain -= np.tensordot(shares, bias.change[s], 1)
            gains.append(transfer.packed(gain))
            packed_extras.append(transfer.packed(extras[s]))

        particles = abundance if self._bilinear else np.ones(len(gas))
        force = rates.force[:, :2] / (particles * speed**2)[:, None]
        heating = rates.heating / (particles * speed**3) - bias.heating @ shares
        dragged = 2 * rates.drag * state.density * state.variance @ (gas.fractions * gas.masses)
        dissipation = (rates.dissipation - dragged) / speed[-1] ** 3
        return _Outcome(
            np.array(gains),
            np.array(packed_extras),
            force,
            heating,
            rates.drag / speed,
            dissipation,
        )

    def _extra_losses(self, departures: Array, state: State, shares: Array) -> Array:
        """What the departures add to the collision frequency of each species, with these mole fractions.

        Any ν gives the same term on an exact grid, but the true one leaves the smoothest G.
        """
        extras = np.zeros_like(departures)
        nodes = self.grid.nodes
        for partner in np.flatnonzero(shares) if self._hard else []:
            if not departures[partner].any():  # This node is above its top.
                continue
            distances = self._mean_distances(departures[partner])
            ratios = state.scale[partner] / state.scale
            weights = shares[partner] * np.sqrt(self.unit_losses.slope[:, partner]) * ratios
            for s, weight in enumerate(weights):
                if s == partner:
                    extras[s] += weight * distances
                    continue
                slips = (state.centre[s] - state.centre[partner]) / state.scale[partner]
                matrices = self._interpolation.matrix(nodes / ratios[s] + slips[:, None])
                extras[s] += weight * transformed(distances, list(matrices))
        return extras

    def _mean_distances(self, departure: Array) -> Array:
        """The convolution of a departure with |V|."""
        axes = range(departure.ndim)
        spectrum = np.fft.rfftn(departure.astype(np.float32)) * self._distance_spectrum
        found = np.fft.irfftn(spectrum, departure.shape, axes).astype(float)
        # The transform leaves a constant open. Both partners of a collision must count it alike.
        mean = np.vdot(self._maxwellian_distances, departure) - np.vdot(self.maxwellian, found)
        return found + mean * self.grid.spacing**self.grid.dim

    @cached_property
    def _maxwellian_distances(self) -> Array:
        """The convolution of the Maxwellian with |V|, as the `unit_losses` approximate it."""
        at_rest, slope = self.unit_losses.at(-1, -1)
        return np.sqrt(at_rest / slope + self.grid.speed_squared)

    @cached_property
    def _interpolation(self) -> Lagrange:
        return Lagrange(self.grid.nodes)

    @cached_property
    def _hard(self) -> bool:
        """Whether fast particles collide more often."""
        return bool(self.unit_losses.slope[-1, -1])

    @cached_property
    def _bilinear(self) -> bool:
        return self.term.collisions(self.unit_state) is not None

    @cached_property
    def _distance_spectrum(self) -> Array:
        """The Fourier transform of |V|, which is −2π/k³ in the plane and −8π/k⁴ in space."""
        dim, points = self.grid.dim, self.grid.points
        cell = self.grid.spacing / (2 * np.pi)
        waves = [np.fft.fftfreq(points, cell)] * (dim - 1) + [np.fft.rfftfreq(points, cell)]
        squares = np.asarray(sum(k**2 for k in np.ix_(*waves)))
        squares.flat[0] = np.inf
        factor = {2: -2 * np.pi, 3: -8 * np.pi}[dim]
        return (factor / squares ** ((dim + 1) / 2)).astype(np.float32)

    def _bias(self, accuracy: float) -> _Bias:
        """The error in equilibrium, at this accuracy of the operator. Less it, that state is exact."""
        if accuracy not in self._biases:
            speeds = 1 / np.sqrt(self.gas.composition.masses)
            state = replace(self.state(self.maxwellians, speeds), accuracy=accuracy)
            symmetry = replace(self.discretisation.symmetry, inversion=True).on(self.grid)
            even = replace(self.discretisation, symmetry=symmetry)
            changes, heatings = [], []
            for partner, term in enumerate(self.partner_terms):
                elastic = replace(among(self.gas, partner), alpha=1.0).term(even)
                factors = _means(term.frequency(state)) / _means(elastic.frequency(state)) / speeds
                rates = elastic(state)
                changes.append((factors * rates.change.T).T)
                heatings.append(factors * rates.heating / speeds**2)
            self._biases[accuracy] = _Bias(np.stack(changes, axis=1), np.stack(heatings, axis=1))
        return self._biases[accuracy]


def difference(
    finer: LocalCollisions, coarser: LocalCollisions, species: Sequence[Distribution]
) -> list[Collided]:
    """What one term adds to another. The same nodes collide in both, so that their errors cancel."""
    deposited = finer.deposit(species)
    skeleton = finer.skeleton(species, deposited)
    found = finer.collide(species, deposited, skeleton)
    rough = coarser.collide(species, coarser.deposit(species), skeleton)
    return [one.plus(other, -1.0) for one, other in zip(found, rough, strict=True)]


def _means(values: Array) -> Array:
    """The mean over the grid for each species."""
    return values.reshape(len(values), -1).mean(axis=1)


def _conserve(
    gas: Composition, around: Neighbourhood, force: Array, heating: Array, dissipation: Array
) -> None:
    """Make the species exchange momentum and energy exactly, by a small change of their rates in place.

    The whole gas then feels no force, and loses temperature at the rate `dissipation`.
    """
    density, velocity, _ = around.profiles
    masses = (gas.fractions * gas.masses)[:, None] * density
    force -= np.einsum("sy,syi->yi", masses / masses.sum(axis=0), force)
    if len(gas) > 1:
        gained = np.sum(masses * (heating + 2 * velocity * force[..., 0] / gas.dim), axis=0)
        heating -= (gained / around.density + dissipation) / gas.masses[:, None]


@compiled
def _subtract_loss(
    change: Array,
    loss: Array,
    f: Array,
    density: Array,
    frequency: Array,
    volume: Array,
    loss_terms: tuple[Array, Array],
    squares: tuple[Array, Array],
    gaussians: tuple[Array, Array],
    windows: tuple[Array, Array],
) -> None:
    """Turn G and the extra loss, both in the local units, into G − ν·window·(f − M) and ν, in place.

    Those units are a `frequency` and a `volume` of velocity space. V², M and the window each come in two
    parts: that of v_y, and that of the line.
    """
    at_rest, slopes = loss_terms
    squares_y, squares_of_line = squares
    gaussian_y, gaussian_of_line = gaussians
    window_y, window_of_line = windows
    for y, v in np.ndindex(f.shape[:2]):
        for partner in range(at_rest.shape[1]):
            slope = slopes[y, partner]
            least = at_rest[y, partner] + slope * squares_y[y, v]
            for line in range(f.shape[2]):
                loss[y, v, line] += np.sqrt(least + slope * squares_of_line[y, line])
        unit = frequency[y] * density[y] / volume[y]
        height, window = density[y] * gaussian_y[y, v], window_y[y, v]
        for line in range(f.shape[2]):
            rate = frequency[y] * loss[y, v, line]
            departure = (
                window
                * window_of_line[y, line]
                * (f[y, v, line] - height * gaussian_of_line[y, line])
            )
            change[y, v, line] = unit * change[y, v, line] - rate * departure
            loss[y, v, line] = rate
