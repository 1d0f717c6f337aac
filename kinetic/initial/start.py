"""The initial state of all species, normalised to n = T = 1 and zero momentum."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.initial.profile import Profile, from_function, from_table, real_array
from kinetic.initial.tables import distribution_in, profile_of
from kinetic.models.composition import Composition
from kinetic.results.files import read_netcdf
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import gaussian, trace


@dataclass(frozen=True)
class Maxwellian:
    """The initial state of one species. `velocity` is in units of √(T/m) of the last species."""

    temperature: float = 1.0
    velocity: Sequence[float] | None = None

    def __post_init__(self) -> None:
        checks.store(self, temperature=checks.positive("temperature", self.temperature))
        if self.velocity is not None:
            components = checks.sequence("velocity", self.velocity)
            checks.store(self, velocity=tuple(checks.number("velocity", v) for v in components))


@dataclass(frozen=True)
class Start:
    """Each species' shape (None for a Maxwellian), covariance and mean velocity."""

    profiles: list[Profile | None]
    covariance: Array
    velocity: Array
    description: str

    @property
    def maxwellian(self) -> bool:
        """Whether this is the default start."""
        return self.description == "maxwellian"

    @property
    def variance(self) -> Array:
        return trace(self.covariance) / self.covariance.shape[-1]

    @property
    def reach(self) -> float:
        """The extent that the tails need."""
        return max((profile.reach / 0.75 for profile in self.profiles if profile), default=0.0)

    def sample(self, grid: Grid) -> Array:
        return np.stack([p.sample(grid) if p else gaussian(grid) for p in self.profiles])


def read_start(initial: Any, gas: Composition, holds_bath: bool) -> Start:
    """Species i's distribution is read in units of √(T/m_i), with one T for all."""
    if initial is None:
        description = "maxwellian"
    else:
        is_path = isinstance(initial, str | os.PathLike)
        description = (
            f"initial_f, from {os.path.basename(initial) if is_path else type(initial).__name__}"
        )
    parts = _parts(initial, gas, holds_bath)
    profiles = [profile for profile, _, _ in parts]
    covariance, velocity = (np.array([part[k] for part in parts]) for k in (1, 2))
    flow, temperatures = gas.barycentric(velocity, trace(covariance) / gas.dim)
    temperature = gas.fractions @ temperatures
    return Start(
        profiles, covariance / temperature, (velocity - flow) / temperature**0.5, description
    )


_Part = tuple[Profile | None, Array, Array]


def _parts(initial: Any, gas: Composition, holds_bath: bool) -> list[_Part]:
    species = len(gas)
    units, offsets = gas.masses**-0.5, np.zeros((species, gas.dim))
    if isinstance(initial, str | os.PathLike):
        initial = read_netcdf(initial)
    if isinstance(initial, xr.Dataset | xr.DataArray):
        f = distribution_in(initial)
        if "species" in f.dims:
            items = [f.isel(species=k) for k in range(f.sizes["species"])]
            if (
                isinstance(initial, xr.Dataset)
                and "thermal_speed" in initial
                and len(items) == species
            ):
                units, offsets = (
                    distribution_in(initial[name]).transpose("species", ...).values
                    for name in ("thermal_speed", "species_velocity")
                )
        else:
            items = [f] * species
    elif isinstance(initial, list | tuple) and not _array_with_grid(initial):
        items = list(initial)
    else:
        items = [initial] * species
    if len(items) != species:
        raise InputError(
            f"initial has {len(items)} entries for {species} species: give one distribution for "
            "each species, and an array as the pair (array, grid)."
        )
    parts = [
        _part(item, gas.dim, unit, offset)
        for item, unit, offset in zip(items, units, offsets, strict=False)
    ]
    if holds_bath:  # The bath keeps its temperature and velocity, but not its shape.
        _, covariance, velocity = parts[-1]
        parts[-1] = None, trace(covariance) / gas.dim * np.eye(gas.dim), velocity
    return parts


def _part(item: Any, dim: int, unit: float, offset: Array) -> _Part:
    if item is None or isinstance(item, Maxwellian):
        item = item or Maxwellian()
        if item.velocity is not None and len(item.velocity) != dim:
            raise InputError(f"The velocity of a Maxwellian needs {dim} components, like the gas.")
        return None, item.temperature * unit**2 * np.eye(dim), np.array(item.velocity or offset)
    profile = _profile(item, dim)
    return profile, unit**2 * profile.moments.covariance, offset + unit * profile.moments.mean


def _profile(item: Any, dim: int) -> Profile:
    if isinstance(item, str | os.PathLike):
        item = read_netcdf(item)
    if isinstance(item, xr.Dataset | xr.DataArray):
        return profile_of(distribution_in(item), dim)
    if pair := _array_with_grid(item):
        values, grid = real_array(pair[0]), pair[1]
        if grid.dim != dim or values.shape != grid.shape:
            raise InputError(
                f"The initial array has the shape {values.shape} and its grid {grid.shape}: the two "
                f"must agree, and have the gas's {dim} dimensions."
            )
        return from_table(grid.axes, values, [grid.weights] * dim)
    if callable(item):
        return from_function(item, dim)
    raise InputError(
        f"Cannot read an initial distribution from a {type(item).__name__}: give a function, a pair "
        "(array, grid), an xarray object, or the path of a netCDF file."
    )


def _array_with_grid(item: Any) -> tuple[Any, Grid] | None:
    if isinstance(item, list | tuple) and len(item) == 2:
        for values, grid in (item, item[::-1]):
            if isinstance(grid, Grid):
                return values, grid
    return None
