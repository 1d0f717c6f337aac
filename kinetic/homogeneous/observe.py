"""What a state on the grid reports: its physical quantities, and cheap signs that it is inaccurate."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.errors import Code, Finding
from kinetic.homogeneous.equation import Equation, Evaluation
from kinetic.models.base import Traits
from kinetic.models.states import Goal
from kinetic.numerics import Array
from kinetic.results.observables import lost_moments, speed_ratios
from kinetic.results.variables import AXES, DEGREES, Record, values_of
from kinetic.velocity import moments
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import LEVELS, edge_limits, edge_window, negativity, roughness

# The limits beyond which a run misses its accuracy. The validation group `random_study` tests them.
_LEAK = 3e-4
"""The share of the mass, momentum or energy that may leave the box in a collision time."""
_NEGATIVITY, _ROUGHNESS = 1e-2, 0.2
"""The deepest dip of f over its peak, and the share of f in the shortest waves of the grid."""
_NEGATIVITY_IF_RELAXING, _ROUGHNESS_IF_RELAXING = 5e-2, 0.3
"""A model without a collision integral keeps its moments exact on a rougher grid."""
_SIGNED = 3e-4
"""Below this negativity, an equation that can make f negative is not taken to have done so."""
_CLEARANCE, _LEAST_SHELL, _BOX = 10, 1e-7, 0.8
"""A trusted shell holds the first multiple of its noise and the second share of the mass, and lies
within the third share of the extent."""
_BULK, _HOLE = 0.99, 1e-2
"""The shares of the mass inside the end of the bulk, and in a shell that counts as empty."""
_SENSITIVE = 50.0
"""Magnified this much, the grid's error in the cooling rate passes 1e-3."""
_FAINT = 1e-9
"""Below this P_xy/nT, rounding reaches 1e-5 of it."""


def observe(equation: Equation, now: Evaluation) -> Record:
    """The physical quantities of a state."""
    gas, grid, state, dim = equation.gas, equation.grid, now.state, equation.grid.dim
    table = moments.grid_monomials(grid, state.f, max(DEGREES))
    if equation.symmetry.mirror:  # Odd powers of V_z would hold nothing but rounding.
        table[..., 1::2] = 0
    flow, temperatures = gas.barycentric(state.centre, state.scale**2)
    temperature = float(gas.fractions @ temperatures)
    frequency = np.sqrt(temperature)
    speeds = state.scale / frequency
    slips = (state.centre - flow) / frequency

    thermal = speeds[:, None, None] ** 2 * moments.Moments.from_monomials(table, dim).second
    stresses = gas.masses[:, None, None] * (thermal + moments.outer(slips))
    fluxes = speeds[:, None] ** 3 * moments.skew_moment(table, dim)
    fluxes += 2 * np.einsum("sij,sj->si", thermal, slips)
    fluxes += (moments.trace(stresses) / gas.masses)[:, None] * slips
    pressure = np.tensordot(gas.fractions, stresses, 1)
    shear, noise = equation.flow.forcing(now.drive)

    record: Record = {
        "f": (("species", *AXES[:dim]), state.f),
        "pressure": (("i", "j"), pressure),
        "heat_flux": (("i",), (gas.fractions * gas.masses) @ fluxes / 2),
        **speed_ratios((moments.speed_moment(table, dim, k) for k in DEGREES), dim),
        "shear_rate": ((), shear / frequency),
        "cooling_rate": ((), now.rates.dissipation / frequency**3),
        "temperature": ((), temperature),
    }
    if now.rates.collisional_pressure is not None:
        record["collisional_pressure"] = (("i", "j"), now.rates.collisional_pressure / temperature)
        pressure = pressure + values_of(record, "collisional_pressure")
    if shear:
        record["viscosity"] = ((), -pressure[0, 1] * frequency / shear)
    if equation.flow.shakes:
        record["heating_rate"] = ((), noise / frequency**3)
    if len(gas) > 1:
        shares = temperatures / temperature
        record["species_temperature"] = (("species",), shares)
        record["species_pressure"] = (("species", "i", "j"), stresses / shares[:, None, None])
        record["species_velocity"] = (("species", "i"), slips)
        record["thermal_speed"] = (("species",), speeds)
    return record


class Health(NamedTuple):
    """The diagnostics of a state, each the worst over its species.

    `edge` is the part of the moment of each degree near the edge, over that moment of a Maxwellian.
    """

    residual: float
    mass_defect: float
    momentum_defect: float
    energy_defect: float
    negativity: float
    unresolved: float
    edge_weight: float
    edge: Array

    @property
    def leak(self) -> float:
        return max(self.mass_defect, self.momentum_defect, self.energy_defect)

    def lasting(self, span: float) -> "Health":
        """The health with the defects reduced, if the run has lasted a `span` below one collision time."""
        share = min(span, 1.0)
        return self._replace(
            mass_defect=share * self.mass_defect,
            momentum_defect=share * self.momentum_defect,
            energy_defect=share * self.energy_defect,
        )

    def pack(self) -> Array:
        """All diagnostics in one array, so that the worst of several states is their maximum."""
        return np.hstack(self)

    @classmethod
    def unpack(cls, values: Array) -> "Health":
        """The inverse of `pack`."""
        scalars, edge = np.split(values, [-len(DEGREES)])
        return cls._make([*scalars, edge])


class Examiner:
    """Measures the health of states on one grid, and judges it by a level of accuracy."""

    def __init__(self, grid: Grid, traits: Traits, accuracy: str = "standard") -> None:
        self._grid, self._traits = grid, traits
        self._leniency = LEVELS[accuracy].leniency

    @cached_property
    def _edges(self) -> Array:
        """Weights for each moment's part near the edge, and in a last row for the whole sixth moment."""
        grid = self._grid
        rows = [
            grid.volumes * grid.speed_squared ** (k // 2) / moments.equilibrium_moment(grid.dim, k)
            for k in DEGREES
        ]
        return np.reshape([*(rows * edge_window(grid)), rows[-1]], (len(DEGREES) + 1, -1))

    def __call__(self, now: Evaluation, residual: float) -> Health:
        grid, f = self._grid, now.state.f
        # A noise or a fluid may stir a cold gas far faster than it collides.
        pace = max(now.frequency, *(motion.diffusion for motion in now.motions))
        mass, *momentum, energy = np.abs(now.defects).max(axis=0) / pace
        edge, edge_weight = self.edge(f)
        return Health(
            residual=residual,
            mass_defect=mass,
            momentum_defect=max(momentum),
            energy_defect=energy / grid.dim,
            negativity=negativity(f),
            unresolved=roughness(grid, f),
            edge_weight=edge_weight,
            edge=edge,
        )

    def edge(self, f: Array) -> tuple[Array, float]:
        """The `edge` and the `edge_weight` of a stack."""
        *edge, sixth = np.abs(self._edges @ f.reshape(len(f), -1).T)
        return np.max(edge, axis=1), min(np.max(edge[-1] / sixth), 1.0)

    def record(self, health: Health, f: Array) -> Record:
        """The diagnostic variables of a result whose distributions are `f`."""
        scalars = health._asdict()
        del scalars["edge"]
        record: Record = {name: ((), value) for name, value in scalars.items()}
        record["moment_converged"] = ("degree",), self.held(health).astype(np.int8)
        speeds = np.array([_trusted_speed(self._grid, one) for one in f])
        return record | {"trusted_speed": (("species",), speeds)}

    def findings(self, health: Health) -> list[Finding]:
        """What is wrong with a result, and which setting mends it."""
        grid, traits, leniency = self._grid, self._traits, self._leniency
        wider = f"raise extent above {grid.extent:g}"
        cure = f"{wider}, and points with it"
        found = lost_moments(self.held(health), health.edge_weight, traits.algebraic, cure)
        if traits.collides:
            deepest, roughest = _NEGATIVITY, _ROUGHNESS
        else:
            deepest, roughest = _NEGATIVITY_IF_RELAXING, _ROUGHNESS_IF_RELAXING
        rough = health.unresolved > leniency * roughest
        if traits.signed and health.negativity > _SIGNED and not rough:
            text = (
                f"f dips to {-health.negativity:.2g} of its peak, so its high moments may be unphysical. "
                "This model's reference is negative in places when the temperatures differ: choose "
                "another reference."
            )
            found.append(Finding(Code.NEGATIVE, text))
        elif rough or health.negativity > leniency * deepest:
            text = (
                f"The grid does not resolve f ({health.unresolved:.2g} of it is in the shortest waves, and "
                f"it dips to {-health.negativity:.2g} of its peak): raise points above {grid.points}."
            )
            found.append(Finding(Code.UNRESOLVED, text))
        if self.leaks(health) and not found:
            text = f"Mass, momentum or energy leaks from the box at the rate {health.leak:.2g}: {wider}"
            found.append(Finding(Code.EDGE, f"{text} and points above {grid.points}."))
        return found

    def leaks(self, health: Health) -> bool:
        return health.leak > self._leniency * _LEAK

    def held(self, health: Health) -> Array:
        """Whether the box holds the moment of each degree."""
        return health.edge <= self._leniency * edge_limits(self._traits.algebraic)


def sensitivities(goal: Goal, equation: Equation, now: Evaluation, refined: bool) -> list[Finding]:
    """Findings where a steady state magnifies errors. A `refined` one shows that in its error bars."""
    found = []
    work = max(abs(equation.sinks(now)), 1e-300)
    # The relative error of the unknown, which is T or the drive, over that of ζ.
    if goal.restoring is None:
        factor = now.rates.dissipation / now.frequency**2 / (goal.flow.power * work)
    else:
        factor = work / goal.restoring
    if equation.model.traits.hard and now.drive and not refined and factor > _SENSITIVE:
        if goal.temperature is None:
            cause = "T, because the rate is close to a fold"
        else:
            cause = "the rate, because T is close to its value at rest"
        text = f"Errors are magnified {factor:.0f} times in {cause}: give a tolerance to get an error bar."
        found.append(Finding(Code.SENSITIVE, text))
    if now.state.shear_rate and np.abs(now.state.moments.second[:, 0, 1]).max() < _FAINT:
        text = (
            "The shear stress is so small that rounding spoils the viscosity: raise the shear rate, "
            "since the viscosity has long reached its limit."
        )
        found.append(Finding(Code.ROUNDING, text))
    return found


def _trusted_speed(grid: Grid, f: Array) -> float:
    """The speed up to which the mean of f over directions stands well clear of its errors.

    Negative values measure the noise, which is taken to be as large a little further in. Errors that
    keep their sign set a floor on the share of a shell.
    """
    width = 0.5 if grid.stretch else max(grid.spacing, 0.25)
    shell = (np.sqrt(grid.speed_squared).ravel() / width).astype(int)
    volumes = grid.volumes.ravel()
    totals = np.bincount(shell, volumes * f.ravel())
    noise = np.bincount(shell, volumes * np.maximum(-f.ravel(), 0))
    noise = np.maximum(noise, np.append(noise[1:], 0))
    speeds = width * np.arange(len(totals))
    # Shells of a stretched grid may hold no node.
    populated = np.bincount(shell) > 0
    failed = populated & ((totals < _CLEARANCE * noise) | ((totals < _LEAST_SHELL) & (speeds > 1)))
    # A hole inside the bulk, as in a ring, is not the end of the tail.
    failed &= (np.cumsum(totals) > _BULK) | (np.abs(totals) + noise > _HOLE)
    return float(min(speeds[failed].min(initial=math.inf), _BOX * grid.extent))
