"""Mixtures and tracers between walls

IHS against the records of two Monte Carlo programs: the bound is three standard errors, any bias of the
record, and 1e-3. Within 1e-3: a species split in two, another order of the species, a vanishing fraction
beside a tracer, the barometric law of each elastic species, and the identities of a bed. Within 2%: the
separation of an elastic mixture in a weak gradient, against the thermal diffusion factor of `transport`.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic.analysis.profiles import profile_at
from kinetic.flows import Flow
from kinetic.models.base import Model
from validation.cases import Case, Check, absolute, relative
from validation.problems import Problem
from validation.reference import tables
from validation.reference.units import cross_section
from validation.restatements import Restated, nearly_tracers, profile_seen, reordered, split
from validation.wall_records import against_record, each_species, particle_means

steady = partial(kn.steady, progress=False)

BOUND = 1e-3
_MEANS = (
    "mean_temperature",
    "centre_of_mass",
    "species_mean_temperature",
    "species_centre_of_mass",
)
_FLUXES = ("wall_stress", "wall_pressure", "wall_energy_flux")
_PROFILES = ("density", "temperature", "species_density", "species_temperature")
_BULK = 0.02
"""Profiles are compared where the density is above this share of its peak."""

_QUICK_RECORD = ("wall_mixtures", 1)
"""Light and heavy disks in a box with a sawtooth floor."""

_CHUTE = kn.Channel(3, (1.5, 1), (-0.5, 0.5), (1, 0.6), gravity=0.2, force=0.1)
_BOX = kn.Channel(3, vibration=(1, 0), accommodation=(0, 0), wall_restitution=(1, 0.9))
_MATRIX = [[0.95, 0.8, 0.7], [0.8, 0.9, 0.85], [0.7, 0.85, 0.75]]
_THREE = {"masses": [3, 0.4, 1], "diameters": [1.5, 0.7, 1], "fractions": [0.2, 0.3, 0.5]}


def binary(model: type, alpha: float, dim: int, mass: float, size: float, x: float) -> Model:
    return model(alpha, dim, masses=[mass, 1], diameters=[size, 1], fractions=[x, 1 - x])


def monte_carlo(table: str, index: int) -> Iterator[Check]:
    yield from against_record(tables.load(table)[index])


def _agree(problem: Problem, other: Restated) -> Iterator[Check]:
    first, second = problem.solve(), other.problem.solve()
    for name in [name for name in _MEANS if name in first]:
        yield relative(name, other.seen(second[name]), first[name], BOUND)
    for name in _FLUXES:
        if scale := float(abs(first[name]).max().round(9)):
            theirs = other.seen(second[name])
            yield absolute(f"{name}, relative", theirs / scale, first[name] / scale, BOUND)
    for name in [name for name in _PROFILES if name in first]:
        theirs = profile_seen(second, name, first.y.values, other.seen, other.stretch)
        density = first.species_density if "species" in theirs.dims else first.density
        yield _in_the_bulk(name, theirs / first[name] - 1, density)


def _in_the_bulk(name: str, error: xr.DataArray, density: xr.DataArray) -> Check:
    inside = xr.where(density > _BULK * density.max("y"), 1, 0)
    error, inside = xr.align(error, inside)
    return absolute(f"{name}, relative", error.where(inside, 0), 0.0, BOUND)


def split_in_two(gas: Model, flow: Flow) -> Iterator[Check]:
    problem = Problem(gas, flow, None, {})
    yield from _agree(problem, split(problem, 0.3))


def another_order(gas: Model, flow: Flow, order: Sequence[int]) -> Iterator[Check]:
    problem = Problem(gas, flow, None, {})
    yield from _agree(problem, reordered(problem, order))


def vanishing_fraction(gas: Model, flow: Flow) -> Iterator[Check]:
    problem = Problem(gas, flow, None, {})
    yield from _agree(problem, nearly_tracers(problem))


def _columns(gas: Model, bed: kn.Bed) -> np.ndarray:
    """∫n_i dy, which for a tracer is that of the whole gas."""
    fractions = gas.composition.fractions
    return np.where(fractions > 0, fractions, 1) * bed.layers / cross_section(gas.dim)


def barometric_law(gas: Model, layers: float) -> Iterator[Check]:
    """On a thermal floor each elastic species has the floor's temperature, and the height 1/m_i."""
    bed = kn.Bed(layers, "thermal")
    result = steady(gas, bed)
    masses = xr.DataArray(gas.composition.masses, dims="species")
    exact = _columns(gas, bed) * masses * np.exp(-masses * result.y)
    yield _in_the_bulk("n_i", result.species_density / exact - 1, exact)
    yield _in_the_bulk("T_i", result.species_temperature * result.temperature - 1, exact)
    yield relative("centres of mass", result.species_centre_of_mass, 1 / masses, BOUND)
    yield relative("mean T_i", result.species_mean_temperature, 1.0, BOUND)


def identities(gas: Model, bed: kn.Bed) -> Iterator[Check]:
    """Collisions keep the momentum, so the virial theorem holds for the sum over the species."""
    result, mix = steady(gas, bed), gas.composition
    columns = (result.species_density * result.dy).sum("y")
    yield relative("∫n_i dy", columns, _columns(gas, bed), 1e-9)
    weights = mix.masses * mix.fractions * bed.layers / cross_section(gas.dim)
    pressure, power = result.wall_pressure.sel(wall="lower"), result.wall_power.sel(wall="lower")
    yield relative("the floor's pressure against the weight", pressure, weights.sum(), BOUND)
    vertical = [particle_means(own)["vyvy"] for own in each_species(result).values()]
    heights = result.species_centre_of_mass.values
    yield relative("Σ m⟨v_y²⟩ against Σ mg⟨y⟩", weights @ vertical, weights @ heights, BOUND)
    yield relative("the floor's power against the dissipation", power, result.dissipation, BOUND)
    if bed.floor == "sawtooth" and bed.wall_restitution == 1:
        yield relative("the floor's power against U times its pressure", power, pressure, BOUND)


def thermal_diffusion(gas: Model, width: float) -> Iterator[Check]:
    """Λ is −d ln(n₁/n₂)/d ln T, here over each of four parts of the middle half of the channel."""
    result = steady(gas, kn.Channel(width, wall_temperatures=(1.02, 0.98)))
    y = np.linspace(-width / 4, width / 4, 5)
    first, second = profile_at(result, "species_density", y).transpose("species", "y").values
    temperature = profile_at(result, "temperature", y).values
    factors = -np.diff(np.log(first / second)) / np.diff(np.log(temperature))
    yield relative("Λ", factors, kn.transport(gas).thermal_diffusion_factor.item(), 0.02)


def cases() -> Iterator[Case]:
    for table in ("laboratory", "wall_mixtures"):
        for index, record in enumerate(tables.load(table)):
            if "masses" in record["params"]:
                yield Case(monte_carlo, table, index, quick=(table, index) == _QUICK_RECORD)
    yield Case(split_in_two, kn.IHS(0.9), kn.Bed(1))
    yield Case(split_in_two, kn.EHS(0.8, 2), _CHUTE)
    yield Case(split_in_two, kn.BGK(0.8, 2), _BOX)
    yield Case(split_in_two, binary(kn.IHS, 0.8, 2, 4, 1.5, 0.4), _CHUTE)
    yield Case(another_order, binary(kn.IHS, 0.9, 2, 5, 2, 0.3), kn.Bed(0.7), (1, 0))
    yield Case(another_order, binary(kn.BGK, 0.9, 3, 0.3, 0.6, 0.5), kn.Bed(2, "thermal"), (1, 0))
    yield Case(another_order, kn.IHS(_MATRIX, 2, **_THREE), _CHUTE, (2, 0, 1))
    yield Case(vanishing_fraction, binary(kn.IHS, 0.9, 2, 8, 2, 0), kn.Bed(1))
    yield Case(vanishing_fraction, binary(kn.IHS, 0.8, 2, 0.2, 0.5, 0), _CHUTE)
    yield Case(vanishing_fraction, binary(kn.EHS, 0.8, 2, 3, 1, 0), _BOX)
    yield Case(barometric_law, binary(kn.IHS, 1, 2, 4, 1.5, 0.3), 1)
    yield Case(barometric_law, binary(kn.IHS, 1, 2, 30, 3, 0), 1)
    yield Case(barometric_law, binary(kn.IHS, 1, 2, 0.1, 0.5, 0), 2)
    yield Case(barometric_law, kn.BGK(1, 2, **_THREE), 1)
    yield Case(identities, binary(kn.IHS, 0.9, 3, 4, 1.5, 0.2), kn.Bed(1))
    yield Case(identities, binary(kn.IHS, 0.9, 2, 2, 0.7, 0.5), kn.Bed(1, "sawtooth"))
    yield Case(identities, binary(kn.EHS, 0.9, 2, 0.3, 1, 0.5), kn.Bed(1, "thermal"))
    yield Case(thermal_diffusion, binary(kn.IHS, 1, 3, 4, 1, 0.5), 40)
    yield Case(thermal_diffusion, binary(kn.IHS, 1, 2, 1, 2, 0.3), 40, quick=True)
    yield Case(thermal_diffusion, binary(kn.IHS, 1, 2, 0.2, 0.7, 0.3), 60)
