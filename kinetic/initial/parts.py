"""Sorts whatever the user gave as `initial` into one part for each species."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.initial import particles
from kinetic.initial.deposit import from_particles
from kinetic.initial.functions import from_function
from kinetic.initial.particles import as_particles, holds_particles, read_file
from kinetic.initial.profile import Profile, real_array
from kinetic.initial.tables import at_last_time, distribution_in, profile_of
from kinetic.initial.tabulated import from_table
from kinetic.models.composition import Composition
from kinetic.velocity.grid import Array, Grid

_THERMAL_UNIT = re.compile(
    r"|1|-|none|dimensionless|reduced|.*(sqrt|√|therm|v_?th|\^\(?(1/2|0?\.5)).*"
)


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


class Part(NamedTuple):
    """A shape (None for a Maxwellian), with its covariance and mean in the unit common to all."""

    profile: Profile | None
    covariance: Array
    velocity: Array
    in_si: bool = False

    @classmethod
    def of(cls, profile: Profile, unit: float = 1.0, offset: Array | float = 0.0) -> "Part":
        return cls(
            profile, unit**2 * profile.moments.covariance, offset + unit * profile.moments.mean
        )


def read_parts(initial: Any, gas: Composition) -> list[Part]:
    initial, count = _loaded(initial), len(gas)
    if holds_particles(initial):
        return _from_sample(initial, gas.dim, gas.masses, gas.fractions)
    if (
        isinstance(initial, xr.Dataset | xr.DataArray)
        and "species" in distribution_in(initial).dims
    ):
        items = _by_label(initial, count)
    elif isinstance(initial, list | tuple) and not _array_with_grid(initial):
        items = [_loaded(item) for item in initial]
        _check_order(items)
    else:  # One shape for all, without the temperature that it had in another mixture.
        return _in_one_unit([initial] * count, gas, own_scales=False)
    if len(items) != count:
        raise InputError(
            f"initial has {len(items)} entries for {count} species: give one distribution for "
            "each species, and an array as the pair (array, grid)."
        )
    return _in_one_unit(items, gas, own_scales=count > 1)


def _in_one_unit(items: list[Any], gas: Composition, own_scales: bool) -> list[Part]:
    parts = [_part(item, gas, k, own_scales) for k, item in enumerate(items)]
    reduced = [
        not (part.in_si or isinstance(item, Maxwellian))
        for part, item in zip(parts, items, strict=True)
    ]
    if any(reduced) and any(part.in_si for part in parts):
        raise InputError(
            "Some species of initial have velocities in physical units and others do not, so their "
            "temperatures cannot be compared: give the velocities of all a units attribute, or of none."
        )
    return parts


def _part(item: Any, gas: Composition, k: int, own_scales: bool) -> Part:
    dim, unit = gas.dim, gas.masses[k] ** -0.5
    if item is None or isinstance(item, Maxwellian):
        item = item or Maxwellian()
        if item.velocity is not None and len(item.velocity) != dim:
            raise InputError(f"The velocity of a Maxwellian needs {dim} components, like the gas.")
        velocity = np.array(item.velocity or [0.0] * dim)
        return Part(None, item.temperature * unit**2 * np.eye(dim), velocity)
    if pair := _array_with_grid(item):
        values, grid = real_array(pair[0]), pair[1]
        if grid.dim != dim or values.shape != grid.shape:
            raise InputError(
                f"The initial array has the shape {values.shape} and its grid {grid.shape}: the two "
                f"must agree, and have the gas's {dim} dimensions."
            )
        return Part.of(from_table(grid.axes, values, [grid.weights] * dim), unit)
    if holds_particles(item):
        return _from_sample(item, dim, np.ones(1), np.ones(1))[0]
    if isinstance(item, xr.Dataset | xr.DataArray):
        return _from_labelled(item, gas, unit, own_scales)
    if callable(item):
        return Part.of(from_function(item, dim), unit)
    raise InputError(
        f"Cannot read an initial distribution from a {type(item).__name__}: give a function, a pair "
        "(array, grid), an xarray object, Particles, or the path of a file."
    )


def _from_sample(item: Any, dim: int, masses: Array, fractions: Array) -> list[Part]:
    sample = as_particles(item)
    species = particles.split(sample, dim, len(masses))
    doubts = particles.doubts(sample, masses, fractions)
    return [Part.of(_doubted(from_particles(v), *doubts), 1.0, v.mean(axis=0)) for v in species]


def _from_labelled(
    data: xr.Dataset | xr.DataArray, gas: Composition, unit: float, own_scales: bool
) -> Part:
    f = distribution_in(data)
    profile, text = profile_of(f, gas.dim)
    speed, drift = (
        _beside(data, name) if own_scales else None
        for name in ("thermal_speed", "species_velocity")
    )
    if drift is not None and drift.size != gas.dim:
        raise InputError(
            "The species_velocity of initial has lost components: give the whole result."
        )
    offset = 0.0 if drift is None else (drift.sortby("i") if "i" in drift.coords else drift).values
    if text == "m/s":
        return Part.of(profile, 1.0, offset)._replace(in_si=True)
    if speed is not None:
        return Part.of(profile, float(speed), offset)
    if own_scales and text == "thermal_speed":
        profile = _doubted(
            profile,
            "This f of a mixture has lost thermal_speed, so all species start at one temperature: give "
            "the whole result as initial.",
        )
    elif len(gas) > 1 and not _THERMAL_UNIT.fullmatch(text.lower()):
        profile = _doubted(
            profile,
            f"The velocity unit {text!r} of initial is unknown, and is read as sqrt(T/m) of each species: "
            "if all species share it, set the units attribute to 'm/s'.",
        )
    return Part.of(profile, unit, offset)


def _beside(data: xr.Dataset | xr.DataArray, name: str) -> xr.DataArray | None:
    """A variable or coordinate that goes with f, at the same time."""
    held = data.variables if isinstance(data, xr.Dataset) else data.coords
    return at_last_time(data[name]).squeeze() if name in held else None


def _doubted(profile: Profile, *doubts: str) -> Profile:
    return replace(profile, doubts=(*profile.doubts, *doubts)) if doubts else profile


def _by_label(data: xr.Dataset | xr.DataArray, count: int) -> list[Any]:
    """Numbered species go by their numbers, and named ones by their order."""
    labels = data["species"].values
    if labels.dtype.kind not in "fiu":
        return [data.isel(species=k) for k in range(len(labels))]
    if len(np.unique(labels)) != len(labels):
        raise InputError(f"initial has the species {labels.tolist()}: number them 1 to {count}.")
    return [data.isel(species=k) for k in np.argsort(labels)]


def _check_order(items: list[Any]) -> None:
    labelled = [item for item in items if isinstance(item, xr.Dataset | xr.DataArray)]
    labels = [one["species"].values for one in labelled if "species" in one.coords]
    numbers = [label.item() for label in labels if label.size == 1 and label.dtype.kind in "fiu"]
    if numbers != sorted(numbers):
        raise InputError(
            f"initial lists the species {numbers}, so their order and their labels disagree: list them "
            "in order, or use drop_vars('species') to give their velocities to other species."
        )


def _loaded(item: Any) -> Any:
    return read_file(item) if isinstance(item, str | os.PathLike) else item


def _array_with_grid(item: Any) -> tuple[Any, Grid] | None:
    if isinstance(item, list | tuple) and len(item) == 2:
        for values, grid in (item, item[::-1]):
            if isinstance(grid, Grid):
                return values, grid
    return None
