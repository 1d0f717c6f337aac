"""The same problem in other words: with a species split, in another order, or nearly a tracer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic.analysis.profiles import profile_at
from kinetic.models.base import Model
from validation.problems import Problem

Seen = Callable[[xr.DataArray], xr.DataArray]

VANISHING = 1e-7
"""A fraction that changes the gas by less than 1e-4, at any ratios of mass and diameter in the study."""

_TEMPERATURES = (
    *("temperature", "mean_temperature", "species_mean_temperature", "wall_gas_temperature"),
    *("normal_temperature", "lateral_temperature"),
)
_POWERS = {
    **dict.fromkeys(_TEMPERATURES, (1, 2, 0, 0)),
    **dict.fromkeys(["wall_stress", "wall_pressure"], (1, 2, 0, 1)),
    **dict.fromkeys(["wall_energy_flux", "wall_power", "dissipation"], (1, 3, 0, 1)),
    **dict.fromkeys(["centre_of_mass", "species_centre_of_mass"], (0, 0, 1, 0)),
    **dict.fromkeys(["density", "species_density", "wall_density"], (0, 0, 0, 1)),
    "wall_gas_velocity": (0, 1, 0, 0),
    "required_shear_rate": (0, 1, -1, 0),
    "required_heating_rate": (1, 3, -1, 0),
}
"""The quantities that are not reduced by the gas's own state, as powers of the four `Units`."""


class Units(NamedTuple):
    """The units of a second problem, in those of the first."""

    mass: float = 1.0
    speed: float = 1.0
    length: float = 1.0
    density: float = 1.0

    def converted(self, x: xr.DataArray) -> xr.DataArray:
        """A quantity of the second problem, in the units of the first."""
        return x * np.prod(np.power(self, _POWERS.get(str(x.name), 0)))


class Restated(NamedTuple):
    """A second problem, and how its quantities are `seen` as those of the first."""

    problem: Problem
    seen: Seen
    stretch: float = 1.0
    """Its y over that of the first."""


def profile_seen(
    result: xr.Dataset, name: str, y: np.ndarray, seen: Seen, stretch: float
) -> xr.DataArray:
    """A profile of the second problem, at those heights `y` of the first that its column reaches."""
    heights = y[stretch * y <= result.y_edges.values[-1]]
    profile = profile_at(result, name, stretch * heights).rename(name)
    return seen(profile).assign_coords(y=heights)


def split(problem: Problem, share: float) -> Restated:
    """The first species becomes two, and `share` of it takes the first place."""
    mix, flow, options = problem.gas.composition, problem.flow, dict(problem.options)
    twice = [0, *range(len(mix))]
    shares = np.array([share, 1 - share, *[1] * (len(mix) - 1)])
    gas = _with_species(problem.gas, twice, mix.fractions[twice] * shares)
    if flow.has_fluid:
        flow = replace(flow, friction=flow.solvent(len(mix))[0][twice])
    if "initial" in options:
        options["initial"] = [options["initial"][k] for k in twice]

    def seen(x: xr.DataArray) -> xr.DataArray:
        if x.name == "species_density" and mix.fractions[0]:
            x = x / xr.DataArray(shares, dims="species")
        if "species" not in x.dims:
            return x
        kept = x.isel(species=slice(1, None)).drop_vars("species")
        return kept.squeeze("species") if len(mix) == 1 else kept

    return Restated(replace(problem, gas=gas, flow=flow, options=options), seen)


def nearly_tracers(problem: Problem) -> Restated:
    """Each tracer gets the fraction `VANISHING`."""
    fractions = problem.gas.composition.fractions
    tracers = fractions == 0
    traces = np.where(tracers, VANISHING, fractions * (1 - VANISHING * tracers.sum()))
    amounts = xr.DataArray(np.where(tracers, VANISHING, 1.0), dims="species")

    def seen(x: xr.DataArray) -> xr.DataArray:
        return x / amounts if x.name == "species_density" else x

    return Restated(replace(problem, gas=replace(problem.gas, fractions=traces)), seen)


def reordered(problem: Problem, order: Sequence[int]) -> Restated:
    """A mixture between walls in another order, whose new last species sets the units."""
    mix, flow = problem.gas.composition, problem.flow
    gas = _with_species(problem.gas, order, mix.fractions[list(order)])
    mass, area = mix.masses[order[-1]], mix.diameters[order[-1]] ** (mix.dim - 1)
    if isinstance(flow, kn.Bed):
        speed = mass**-0.5 if flow.floor == "thermal" else 1.0
        units = Units(mass, speed, speed**2, 1 / (area * speed**2))
        flow = replace(flow, layers=flow.layers * area)
    else:
        units = Units(mass, length=1 / area)
        flow = replace(
            flow,
            width=flow.width * area,
            wall_temperatures=np.divide(flow.wall_temperatures, mass),
            gravity=flow.gravity / area,
            force=flow.force / area,
        )
    if law := mix.law:
        gas = replace(gas, alpha=lambda u: law(u * units.speed))

    def seen(x: xr.DataArray) -> xr.DataArray:
        x = units.converted(x)
        if "species" not in x.dims:
            return x
        return x.isel(species=np.argsort(order)).drop_vars("species")

    return Restated(replace(problem, gas=gas, flow=flow), seen, 1 / units.length)


def _with_species(gas: Model, chosen: Sequence[int], fractions: np.ndarray) -> Model:
    """The gas of these of its species, with masses and diameters in those of the last."""
    mix, rows = gas.composition, list(chosen)
    alpha = mix.alpha[np.ix_(rows, rows)].tolist() if np.ndim(gas.alpha) else gas.alpha
    masses, diameters = mix.masses[rows], mix.diameters[rows]
    return replace(
        gas,
        alpha=alpha,
        masses=masses / masses[-1],
        diameters=diameters / diameters[-1],
        fractions=fractions,
    )
