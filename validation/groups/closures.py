"""Navier–Stokes coefficients of dense gases and mixtures

Against a separate Galerkin program, Enskog's formulas, another code for elastic mixtures, Onsager's
relation, a species split in two, and weak shear on the grid; sheared dense mixtures against Monte Carlo.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import kinetic as kn
from kinetic import theory
from kinetic.models.base import Model
from validation.cases import Case, Check, absolute, evolve, relative
from validation.reference import tables

BINARY = {"masses": [4, 1], "diameters": [2, 1]}


def galerkin(index: int) -> Iterator[Check]:
    record = tables.of_gases("closures")[index]
    result = kn.transport(kn.IHS(**record["gas"]))
    for name, value in record["values"].items():
        measure = relative if np.abs(value).min() > 1e-8 else absolute
        yield measure(name, result[name], value, 1e-4 + record["error"])


def enskog(packing: float) -> Iterator[Check]:
    result, chi = (
        kn.transport(kn.IHS(1.0, packing_fraction=packing)),
        theory.contact_factor(packing),
    )
    b = 4 * packing * chi
    bulk = 16 * b**2 / (5 * math.pi * chi)
    yield relative("p", result.hydrostatic_pressure, 1 + b, 1e-5)
    yield relative("η_b", result.bulk_viscosity, bulk, 1e-5)
    yield relative(
        "η", result.viscosity, 1.01603394 * (1 + 2 * b / 5) ** 2 / chi + 3 * bulk / 5, 1e-5
    )
    heat = 15 / 4 * 1.02521817 * (1 + 3 * b / 5) ** 2 / chi + 3 * bulk / 2
    yield relative("λ", result.conductivity, heat, 1e-5)
    yield absolute("μ and ζ_U", [result.mu, result.expansion_cooling], 0, 1e-5)


def elastic_mixture(*row: float) -> Iterator[Check]:
    mass, size, packing, viscosity, factor, error = row
    result = kn.transport(
        kn.IHS(1.0, masses=[mass, 1], diameters=[size, 1], packing_fraction=packing)
    )
    yield relative("η", result.viscosity, viscosity, 1e-5)
    yield relative("Λ", result.thermal_diffusion_factor, factor, error)


def chemical_potentials(gas: Model, n: np.ndarray, temperature: float = 1.0) -> np.ndarray:
    """μ_i/(m_i T), from the closed free energy of Boublík and Mansoori et al."""
    mix = gas.composition
    sizes = mix.diameters * (6 / math.pi * mix.packing_fraction / mix.bulk) ** (1 / 3)

    def excess(n: np.ndarray) -> complex:
        x0, x1, x2, x3 = (math.pi / 6 * n @ sizes**k for k in range(4))
        terms = (
            (x2**3 / x3**2 - x0) * np.log(1 - x3)
            + 3 * x1 * x2 / (1 - x3)
            + x2**3 / (x3 * (1 - x3) ** 2)
        )
        return 6 / math.pi * terms

    slopes = np.array([excess(n + 1e-30j * one).imag for one in np.eye(len(n))]) / 1e-30
    return (np.log(n) - 1.5 * np.log(temperature) + slopes) / mix.masses


def onsager(gas: Model) -> Iterator[Check]:
    """The fluxes of mass and of energy are a symmetric matrix times ∇(μ₂/m₂T − μ₁/m₁T) and ∇(1/T)."""
    result, mix, step = kn.transport(gas), gas.composition, 1e-5

    def force(change: np.ndarray) -> float:
        ends = (
            chemical_potentials(gas, mix.fractions + k * change[:2], 1 + k * change[2])
            for k in (1, -1)
        )
        return float(np.diff(np.subtract(*ends)).item() / (2 * step))

    forces = np.array([force(step * one) for one in np.eye(3)])
    direct = -mix.masses[0] * result.diffusion_matrix.values[0] / forces[:2]
    cross = -result.mu.values / forces[:2]
    yield relative("D₁ⱼ over the force", direct[0], direct[1], 1e-5)
    yield relative("μⱼ over the force", cross[0], cross[1], 1e-5)
    soret = mix.masses[0] * result.thermal_diffusion.values[0] + direct[0] * forces[2]
    yield relative("the two cross coefficients", soret, cross[0], 1e-5)


def split_in_two(gas: Model) -> Iterator[Check]:
    whole, parts = kn.transport(gas), kn.transport(replace(gas, fractions=[0.2, 0.8]))
    for name in (
        "viscosity",
        "bulk_viscosity",
        "conductivity",
        "mu",
        "vortex_length",
        "cluster_length",
    ):
        yield relative(name, parts[name], whole[name], 1e-5)
    yield absolute("ζ_U", parts.expansion_cooling, whole.expansion_cooling, 1e-5)
    yield absolute("D", parts.diffusion_matrix / whole.diffusion, [[0.8, -0.2], [-0.8, 0.2]], 1e-5)
    yield absolute("Λ", parts.thermal_diffusion_factor, 0, 1e-5)


def weak_shear(gas: Model) -> Iterator[Check]:
    """The grid and the whole Enskog operator, once the start is forgotten."""
    known = kn.transport(gas)
    zeta = float(known.cooling_rate)
    growth = math.exp(zeta * 12 / 2)
    result = evolve(gas, kn.Shear(1e-3 / growth), 2 / zeta * (growth - 1))
    yield relative("viscosity", result.viscosity, known.viscosity, 1e-3)


def sheared(index: int) -> Iterator[Check]:
    record = tables.of_gases("dense_mixtures")[index]
    result = kn.steady(kn.IHS(**record["gas"]), kn.Shear())
    found = {
        "a_star": result.shear_rate,
        "T1_over_T2": np.divide(*result.species_temperature.values),
    }
    for key, value in record["values"].items():
        tensor = result.collisional_pressure if key.startswith("Pc") else result.pressure
        computed = found[key] if key in found else tensor.sel(i=key[-2], j=key[-1])
        yield absolute(key, computed, value, 3 * record["stderr"][key] + 1e-3)


def cases() -> Iterator[Case]:
    yield from (
        Case(galerkin, k, quick=k in (0, 5)) for k in range(len(tables.of_gases("closures")))
    )
    yield from (Case(enskog, packing, quick=packing == 0.5) for packing in (0.01, 0.2, 0.5))
    yield from (Case(elastic_mixture, *row) for row in tables.ELASTIC_MIXTURES)
    yield Case(
        onsager, kn.IHS(1.0, **BINARY, fractions=[0.3, 0.7], packing_fraction=0.3), quick=True
    )
    yield Case(onsager, kn.IHS(1.0, masses=[0.3, 1], diameters=[3, 1], packing_fraction=0.45))
    yield Case(split_in_two, kn.IHS(0.6, 2, packing_fraction=0.5))
    yield Case(
        split_in_two, kn.EHS(0.7, 2, "viscosity", packing_fraction=0.3, drag="nonlocal"), quick=True
    )
    yield from (
        Case(weak_shear, one(0.8, 2, **BINARY, packing_fraction=0.3)) for one in (kn.IHS, kn.EHS)
    )
    yield Case(weak_shear, kn.IHS(0.8, **BINARY, packing_fraction=0.2))
    yield from (Case(sheared, k, quick=k == 1) for k in range(2))
