"""Mixtures

Identical species against the single gas, equipartition, the conservation of momentum, and the
exchange of energy against Eqs. (A20) and (A25). The Monte Carlo records are in their own group.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

import kinetic as kn
from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.results.run import grid_of
from validation.cases import DIMS, Case, Check, absolute, evolve, relative
from validation.groups.dense import energy_balance
from validation.reference.gaussian import gaussian

BINARY = {"masses": (4.0, 1.0), "diameters": (1.5, 1.0), "fractions": (0.3, 0.7)}
TERNARY = {"masses": (5.0, 0.5, 1.0), "diameters": (1.4, 0.7, 1.0), "fractions": (0.2, 0.3, 0.5)}
ALPHAS = ((0.9, 0.6, 0.7), (0.6, 0.8, 0.5), (0.7, 0.5, 0.65))
REFERENCES = ("gross-krook", "garzo-santos-brey", "andries-aoki-perthame")


def _species(gas: Model) -> dict[str, Any]:
    return {name: getattr(gas, name) for name in ("masses", "diameters", "fractions", "dim")}


def identical_species(gas: Model, flow: Flow) -> Iterator[Check]:
    single = kn.steady(gas, flow)
    pair = kn.steady(replace(gas, masses=(1, 1), fractions=(0.3, 0.7)), flow, grid=grid_of(single))
    for name in ("pressure", "cooling_rate", "a2"):
        yield absolute(name, pair[name], single[name], 1e-4)
    yield absolute("T_i/T", pair.species_temperature, 1.0, 1e-5)


def equipartition(gas: Model) -> Iterator[Check]:
    """The species start at different temperatures and mean velocities."""
    velocity = (0.5, -0.3, 0.2)[: gas.dim] if gas.dim == 2 else None
    start = [kn.Maxwellian(2.0, velocity), kn.Maxwellian(0.7)]
    result = evolve(gas, kn.Cooling(), [0.5, 2, 30], start)
    yield absolute("final T_i/T", result.species_temperature[-1], 1.0, 1e-4)
    yield absolute("final mean velocities", result.species_velocity[-1], 0.0, 1e-4)
    yield absolute("T", result.temperature, 1.0, 1e-4)
    densities = np.multiply(gas.masses, gas.fractions)
    yield absolute("total momentum", densities @ result.species_velocity.values, 0.0, 1e-8)


def exchange(gas: Model) -> Iterator[Check]:
    """The collision term of Maxwellians. Species i has velocities in units of √(T/m_i)."""
    masses, fractions = np.array(gas.masses), np.array(gas.fractions)
    temperatures = np.linspace(1.3, 0.9, len(masses))
    temperatures /= fractions @ temperatures
    grid, unit = kn.Grid(gas.dim, 48 if gas.dim == 2 else 32, 7.5), np.eye(gas.dim)
    operator = kn.CollisionOperator(gas, grid)

    change = operator(np.stack([gaussian(grid.axes, t * unit) for t in temperatures]))
    rates = grid.integrate(grid.speed_squared * change) / (gas.dim * temperatures)
    pairs = theory.pair_energy_exchange(gas.alpha, **_species(gas), temperatures=temperatures)
    yield absolute("d(ln T_i)/dt", rates, pairs.sum(axis=-1), 2e-4)

    drifts = np.outer(np.linspace(0.5, -0.4, len(masses)), [1.0, -0.6, 0.3][: gas.dim])
    parts = zip(temperatures, drifts, strict=True)
    change = operator(np.stack([gaussian(grid.axes, t * unit, u) for t, u in parts]))
    forces = np.array([fractions * masses**0.5 * grid.integrate(v * change) for v in grid.mesh])
    imbalance = forces.sum(axis=1) / np.abs(forces).max()
    yield absolute("net force over the largest force", imbalance, 0.0, 1e-4)


def temperature_ratio(gas: Model, flow: Flow) -> Iterator[Check]:
    truth = theory.mixture_temperatures(gas.alpha, **_species(gas), flow=flow.name)
    yield relative("T_i/T", kn.steady(gas, flow).species_temperature, truth, 1e-4)


def cases() -> Iterator[Case]:
    for dim in DIMS:
        for model in (kn.IHS, kn.EHS, kn.BGK):
            yield Case(identical_species, model(0.7, dim), kn.Shear(), quick=dim == 2)
            yield Case(exchange, model(0.7, dim, **BINARY), quick=dim == 2)
            yield Case(energy_balance, model(0.8, dim, **BINARY))
        yield Case(identical_species, kn.IHS(0.5, dim), kn.Cooling())
        yield Case(equipartition, kn.IHS(1.0, dim, **BINARY))
        yield Case(exchange, kn.IHS(ALPHAS, dim, **TERNARY))
        for reference, flow in product(REFERENCES, (kn.Cooling(), kn.WhiteNoise())):
            yield Case(temperature_ratio, kn.BGK(0.8, dim, **BINARY, reference=reference), flow)
    for reference in REFERENCES:
        yield Case(equipartition, kn.BGK(1.0, 2, **BINARY, reference=reference))
        yield Case(exchange, kn.BGK(ALPHAS, 2, **TERNARY, reference=reference))
