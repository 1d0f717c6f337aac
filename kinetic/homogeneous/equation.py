"""A model and a flow on a grid, as one right-hand side in rescaled velocities.

Each species lives on the grid in units of its own thermal speed and about its own mean velocity,
so its f always has unit mass, zero mean and unit temperature. The variance T_i/m_i and the mean
velocity are further unknowns.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.models.term import Discretisation, Rates, State
from kinetic.numerics import Array
from kinetic.velocity.advection import Advection, Motion
from kinetic.velocity.conservation import Conservation, StressBalance
from kinetic.velocity.moments import equilibrium_moment, trace
from kinetic.velocity.symmetry import Shells


class Unknowns(NamedTuple):
    """Each species' stored values of f, ln(T_i/m_i) and mean velocity; or their rates of change."""

    rows: Array
    log_variance: Array
    velocity: Array


@dataclass(frozen=True)
class Evaluation:
    """The right-hand side at one state, with what was learnt on the way."""

    state: State
    rates: Rates
    slope: Unknowns
    motions: list[Motion]
    defects: Array
    """The rates of change of ∫f, ∫Vf and ∫V²f that the discretisation got wrong, by species."""
    drive: float
    frequency: float
    """ν₀ at this temperature."""


class Equation:
    """The right-hand side of the kinetic equation of one gas in one flow, on one grid."""

    def __init__(
        self, model: Model, flow: Flow, discretisation: Discretisation, reach: int
    ) -> None:
        self.model, self.flow = model, flow
        self.gas = model.composition
        self.friction, self.bath_temperature = flow.solvent(len(self.gas))
        self.grid, self.symmetry = discretisation.grid, discretisation.symmetry
        self.storage = self.symmetry.storage(self.grid)
        self.conservation = Conservation(self.grid, self.storage)
        self.advection = Advection(self.grid, reach)
        self.term = model.term(discretisation)
        self.tail_weight = 1 + self.storage.speed_squared**3 / equilibrium_moment(self.grid.dim, 6)
        self._measure = self.storage.volumes * self.tail_weight
        self.costly = model.traits.collides and not self.symmetry.isotropic
        """Whether an evaluation sums a collision integral over many directions."""
        self.cheap_accuracy = discretisation.method.cheap_accuracy if self.costly else 0.0
        """An evaluation is cheaper if it may have this relative error. It is 0 if none is."""

    @cached_property
    def _stresses(self) -> StressBalance:
        return StressBalance(self.grid, self.storage)

    def size(self, rows: Array) -> float:
        """The L¹ norm, weighted by V⁶ so that the high moments count as much as the bulk."""
        return float((np.abs(rows) @ self._measure).max())

    def advect(self, rows: Array, motions: list[Motion]) -> Array:
        """The rate of change of stored values by each species' motion."""
        storage = self.storage
        if isinstance(storage, Shells):
            return storage.applied(self.in_speed(motions), rows)
        values = storage.spread(rows)
        return storage.gather(np.stack(list(map(self.advection, values, motions))))

    def in_speed(self, motions: list[Motion]) -> Array:
        """The matrix of each motion, on the splines in the speed that carry an isotropic state."""
        amounts = [(max(m.drag, 0), max(-m.drag, 0), m.diffusion) for m in motions]
        return np.tensordot(amounts, self._unit_motions, 1)

    @cached_property
    def _unit_motions(self) -> Array:
        units = Motion(drag=1.0), Motion(drag=-1.0), Motion(diffusion=1.0)
        matrices = np.array([self.advection.matrix(unit, 0) for unit in units])
        assert isinstance(self.storage, Shells)
        return self.storage.averaged(matrices)

    def sinks(self, now: Evaluation) -> float:
        """The fall of ln T, by collisions and to the fluid, that a drive has to make up."""
        excess = self.gas.masses * now.state.scale**2 - self.bath_temperature
        fluid = 2 * (self.gas.fractions * self.friction) @ excess
        return float(now.rates.dissipation + fluid) / now.frequency**2

    def loss(self, state: State) -> Array:
        """The model's collision frequency, on the sector of the grid."""
        return self.storage.crop(np.broadcast_to(self.term.frequency(state), state.f.shape))

    def __call__(self, unknowns: Unknowns, drive: float, accuracy: float = 0.0) -> Evaluation:
        """Evaluate with the flow driven at the rate `drive`, to this relative `accuracy` at least."""
        gas, dim = self.gas, self.grid.dim
        shear, noise = self.flow.forcing(drive)
        variance = np.exp(unknowns.log_variance)
        f = self.storage.unpack(unknowns.rows)
        state = State(self.grid, f, np.sqrt(variance), unknowns.velocity, shear, accuracy)
        rates = self.term(state)
        # A fluid lets shear outrun collisions by decades, and no box then holds a power-law tail.
        stress = rates.stress if shear and self.friction.any() else None
        if stress is not None:
            missed = variance[0] * trace(stress) / dim - rates.heating[0]
            rates.heating[0] += missed
            rates.dissipation -= missed

        diffusion = rates.diffusion + noise / (2 * gas.fractions @ gas.masses)
        diffusion = (diffusion + self.friction * self.bath_temperature / gas.masses) / variance
        # The growth of ln(T_i/m_i) without the drag, which the rescaling undoes exactly.
        growth = rates.heating / variance + 2 * diffusion
        growth -= 2 / dim * shear * state.moments.second[:, 0, 1]
        acceleration = rates.force + rates.acceleration - self.friction[:, None] * unknowns.velocity
        acceleration[:, 0] -= shear * unknowns.velocity[:, 1]
        pushes = -rates.force / state.scale[:, None]
        species = zip(growth / 2, diffusion, pushes, strict=True)
        motions = [Motion(shear, drag, spread, push) for drag, spread, push in species]
        change = self.storage.pack(rates.change) + self.advect(unknowns.rows, motions)
        slope = Unknowns(change, growth - 2 * (rates.drag + self.friction), acceleration)
        if self.flow.holds_bath:
            rates.dissipation = 0.0
            for part in slope:
                part[-1] = 0
        defects = self.conservation.project(slope.rows)
        if stress is not None:
            self._stresses.restore(slope.rows[0], state.moments.second[0], motions[0], stress)
        frequency = float(np.sqrt(gas.fractions @ (gas.masses * variance)))
        return Evaluation(state, rates, slope, motions, defects, drive, frequency)
