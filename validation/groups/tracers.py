"""Tracers

In a bath: the exact steady temperature and Maxwellian shape, the moments of the Fokker–Planck
equations (A28) and (A32), and the approach of the Boltzmann–Lorentz solution to them as m₂/m₁.
Diffusion: the exact mapping to an elastic tracer, the Lorentz and Brownian limits, and mean square
displacements from Monte Carlo, within three standard errors plus 2e-3.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import kinetic as kn
from kinetic import theory
from kinetic.models.base import Model
from kinetic.numerics import Array
from validation.cases import DIMS, Case, Check, absolute, evolve, relative
from validation.reference import tables

# In units of the time in which the tracer's velocity decays.
TIMES = np.array([0.2, 0.5, 1.0])


def tracer(model: type[Model], alpha: float, dim: int, mass: float, **options: bool) -> Model:
    return model(alpha, dim, masses=(mass, 1), diameters=(2, 1), fractions=(0, 1), **options)


def steady_tracer(gas: Model) -> Iterator[Check]:
    result = kn.steady(gas, kn.Bath())
    truth = theory.tracer_temperature(gas.alpha, mass_ratio=gas.masses[0])
    yield relative("T₁/T₂", result.species_temperature[0], truth, 1e-4)
    yield absolute("a₂", result.a2[0], 0.0, 1e-4)


def _relaxation(gas: Model) -> Array:
    """T₁, √m₁ u₁ and a₂ at `TIMES`, for a tracer that starts hot and, in 2D, drifting."""
    mass = gas.masses[0]
    friction = (1 + gas.alpha) / 2 * theory.brownian_friction(mass, size_ratio=2, dim=gas.dim)
    start = kn.Maxwellian(2.0, (mass**-0.5, 0.0) if gas.dim == 2 else None)
    result = evolve(gas, kn.Bath(), TIMES / friction, [start, None]).sel(species=1)
    drift = mass**0.5 * result.species_velocity.sel(i="x").values
    return np.array([result.species_temperature.values - drift**2 / gas.dim, drift, result.a2])


def _ornstein_uhlenbeck(gas: Model) -> Array:
    """What `_relaxation` gives for Eq. (A28), or for Eq. (A32): a Gaussian stays one."""
    settled = (1 + gas.alpha) / 2
    temperature = settled + (2 - settled) * np.exp(-2 * TIMES)
    return np.array([temperature, (gas.dim == 2) * np.exp(-TIMES), 0 * TIMES])


def fokker_planck(gas: Model) -> Iterator[Check]:
    yield absolute("T₁, u₁ and a₂", _relaxation(gas), _ornstein_uhlenbeck(gas), 1e-4)


def brownian_limit(model: type[Model], alpha: float, dim: int) -> Iterator[Check]:
    masses, gaps = (10, 40, 160), []
    for mass in masses:
        gas = tracer(model, alpha, dim, mass)
        gaps.append(float(np.abs(_relaxation(gas) - _ornstein_uhlenbeck(gas)).max()))
        yield Check(f"distance from the limit at m₁/m₂ = {mass}", gaps[-1], 1 / mass)
    order = np.log(gaps[-2] / gaps[-1]) / np.log(masses[-1] / masses[-2])
    yield absolute("order in m₂/m₁, less 1", order, 1.0, 0.1)


def elastic_mapping(gas: Model) -> Iterator[Check]:
    """In a bath, a tracer moves exactly as an elastic one of mass 2(m₁ + m₂)/(1 + α) − m₂."""
    elastic = tracer(kn.IHS, 1.0, gas.dim, 2 * (gas.masses[0] + 1) / (1 + gas.alpha) - 1)
    found, truth = (kn.transport(one, kn.Bath()).diffusion for one in (gas, elastic))
    yield relative("D", found, truth, 1e-6)


def diffusion_limits(dim: int) -> Iterator[Check]:
    light, heavy = (kn.transport(tracer(kn.IHS, 1.0, dim, m), kn.Bath()) for m in (1e-3, 1e3))
    lorentz = 32 / (9 * np.pi) if dim == 3 else 3 * np.pi / 8
    yield relative("D of a light tracer", light.diffusion / light.diffusion_sonine, lorentz, 1e-2)
    friction = theory.brownian_friction(1e3, size_ratio=2, dim=dim)
    yield relative("D of a heavy tracer", heavy.diffusion, 1 / (1e3 * friction), 1e-3)


def displacements(**params: Any) -> Iterator[Check]:
    record, alpha = tables.find("diffusion", **params), params["alpha"]
    mutual = params.get("tracer_alpha", alpha)
    gas = kn.IHS(
        [[1.0, mutual], [mutual, alpha]],
        params["d"],
        masses=(params.get("tracer_mass", 1), 1),
        diameters=(params.get("tracer_size", 1), 1),
        fractions=(0, 1),
    )
    flow = {"cooling": kn.Cooling(), "noise": kn.WhiteNoise()}.get(params["state"])
    result = kn.transport(gas, flow or kn.Suspension(params["friction"], params["t_bath"]))
    for name, value in (("D", result.diffusion), ("T1_over_T2", result.species_temperature[0])):
        truth, error = record["values"][name], record["stderr"][name]
        yield relative(name, value, truth, 3 * error / truth + 2e-3)


def cases() -> Iterator[Case]:
    for dim in DIMS:
        for alpha, mass in ((0.3, 1.0), (0.5, 0.2), (0.7, 4.0), (0.9, 100.0), (0.6, 1000.0)):
            yield Case(steady_tracer, tracer(kn.IHS, alpha, dim, mass), quick=mass == 4)
            yield Case(elastic_mapping, tracer(kn.IHS, alpha, dim, mass))
        yield Case(diffusion_limits, dim)
        yield Case(brownian_limit, kn.IHS, 0.7, dim)
    yield Case(brownian_limit, kn.EHS, 0.5, 2)
    for dim, frictional in product(DIMS, (False, True)):
        gas = tracer(kn.Brownian, 0.6, dim, 50.0, frictional=frictional)
        yield Case(fokker_planck, gas, quick=dim == 2)
    for record in tables.load("diffusion"):
        params = record["params"]
        yield Case(displacements, **params, quick=params["d"] == 2 and params["tracer_mass"] < 1)
