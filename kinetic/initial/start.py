"""The initial state of all species, from whatever the user gave as `initial`.

It is sorted into one part for each species, and then normalised to n = T = 1 and zero momentum.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import Code, Finding, InputError
from kinetic.initial import particles
from kinetic.initial.deposit import from_particles
from kinetic.initial.functions import from_function
from kinetic.initial.particles import as_particles, holds_particles, read_file
from kinetic.initial.shape import InitialShape, real_array
from kinetic.initial.tables import at_last_time, distribution_in, profile_of
from kinetic.initial.tabulated import from_table
from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.results.run import ReportT
from kinetic.results.variables import AXES, Record
from kinetic.values.gaussians import GaussianSum
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import Moments, gaussian, trace
from kinetic.velocity.symmetry import ISOTROPIC, Symmetry

_THERMAL_UNIT = re.compile(
    r"|1|-|none|dimensionless|reduced|.*(sqrt|√|therm|v_?th|\^\(?(1/2|0?\.5)).*"
)
_GAUSSIAN = 1e-7
"""A start counts as a Gaussian if it is this close to one, as a share of its peak."""
_BOX = 0.75
"""The tails of a start must end within this share of the extent, before the edge of the box tells."""
_RIM = 0.9
"""What lies beyond this share of the extent counts as cut off, since collisions spread it further."""


@dataclass(frozen=True)
class Maxwellian:
    """A Maxwellian initial distribution for one species of a mixture, for `initial`.

    `evolve` shifts and scales the whole start to T = 1 and no momentum, so only the ratios of the
    temperatures and the differences of the velocities matter.

    Parameters
    ----------
    temperature : float, default 1
        The temperature of the species, in any unit that all species share.
    velocity : sequence of float, optional
        The d components of its mean velocity, in √(T/m) at the temperature 1 and the mass of the
        last species. By default it is at rest.

    Raises
    ------
    InputError
        If the temperature is not positive, or a component is not a number.

    Examples
    --------
    >>> import kinetic as kn
    >>> gas = kn.BGK(1.0, dim=2, masses=[2, 1], fractions=[0.5, 0.5])
    >>> start = [kn.Maxwellian(temperature=3), kn.Maxwellian()]
    >>> run = kn.evolve(gas, kn.Cooling(), 0, initial=start)
    >>> run.species_temperature.values.round(3)
    array([[1.5, 0.5]])
    """

    temperature: float = 1.0
    velocity: Sequence[float] | None = None

    def __post_init__(self) -> None:
        checks.store(self, temperature=checks.positive("temperature", self.temperature))
        if self.velocity is not None:
            components = checks.sequence("velocity", self.velocity)
            checks.store(self, velocity=tuple(checks.number("velocity", v) for v in components))


class Part(NamedTuple):
    """A shape (None for a Maxwellian), with its covariance and mean in the unit common to all."""

    profile: InitialShape | None
    covariance: Array
    velocity: Array
    in_si: bool = False

    @classmethod
    def of(cls, profile: InitialShape, unit: float = 1.0, offset: Array | float = 0.0) -> "Part":
        moments = profile.moments
        return cls(profile, unit**2 * moments.covariance, offset + unit * moments.mean)


def read_parts(initial: Any, gas: Composition) -> list[Part]:
    initial, count = _loaded(initial), len(gas)
    if holds_particles(initial):
        return _from_sample(initial, gas.dim, gas.masses, gas.fractions)
    labelled = isinstance(initial, xr.Dataset | xr.DataArray)
    if labelled and "species" in distribution_in(initial).dims:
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
    pairs = zip(parts, items, strict=True)
    reduced = [not (part.in_si or isinstance(item, Maxwellian)) for part, item in pairs]
    if any(reduced) and any(part.in_si for part in parts):
        raise InputError(
            "Some species of initial have velocities in physical units and others do not, so their "
            "temperatures cannot be compared: give the velocities of all a units attribute, or of none."
        )
    return parts


def _part(item: Any, gas: Composition, k: int, own_scales: bool) -> Part:
    dim = gas.dim
    unit = gas.masses[k] ** -0.5
    if item is None or isinstance(item, Maxwellian):
        item = item or Maxwellian()
        if item.velocity is not None and len(item.velocity) != dim:
            raise InputError(f"The velocity of a Maxwellian needs {dim} components, like the gas.")
        velocity = np.array(item.velocity or [0.0] * dim)
        return Part(None, item.temperature * unit**2 * np.eye(dim), velocity)
    if pair := _array_with_grid(item):
        array, grid = pair
        values = real_array(array)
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
    return [Part.of(_doubted(from_particles(v), *doubts), offset=v.mean(axis=0)) for v in species]


def _from_labelled(
    data: xr.Dataset | xr.DataArray, gas: Composition, unit: float, own_scales: bool
) -> Part:
    f = distribution_in(data)
    profile, text = profile_of(f, gas.dim)
    speed = _beside(data, "thermal_speed") if own_scales else None
    drift = _beside(data, "species_velocity") if own_scales else None
    if drift is not None and drift.size != gas.dim:
        raise InputError(
            "The species_velocity of initial has lost components: give the whole result."
        )
    if drift is not None and "i" in drift.coords:
        drift = drift.sortby("i")
    offset = 0.0 if drift is None else drift.values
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


def _doubted(profile: InitialShape, *doubts: str) -> InitialShape:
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


@dataclass(frozen=True, eq=False)
class Start:
    """The state from which `evolve` starts: each species' shape, covariance and mean velocity."""

    shapes: list[InitialShape | None]
    """None stands for a Maxwellian."""
    covariance: Array
    velocity: Array
    description: str
    time: float = 0.0
    grid: Grid | None = None
    """The grid on which the state is known already, if there is one."""

    @property
    def maxwellian(self) -> bool:
        """Whether this is the default start."""
        return self.description == "maxwellian"

    @property
    def variance(self) -> Array:
        return trace(self.covariance) / self.covariance.shape[-1]

    def sample(self, grid: Grid) -> Array:
        """Each species' f at the nodes, in its own thermal speed."""
        return np.stack([one.sample(grid) if one else gaussian(grid) for one in self.shapes])

    def symmetry(self, grid: Grid, f: Array) -> Symmetry:
        """The symmetry of the shapes, whose `sample` is f."""
        return ISOTROPIC if self.maxwellian else Symmetry.of(grid, f)

    def outgrows(self, grid: Grid, shares: Array) -> bool:
        """Whether the tails need a wider box, which may cut these `shares` off ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩."""
        for shape in filter(None, self.shapes):
            if shape.reach > _BOX * grid.extent:
                return True
            if np.any(shape.beyond(_RIM * grid.extent) > shares):
                return True
        return False

    @property
    def roughness(self) -> float:
        """The share of f in the shortest waves that is its own, and that no finer grid would remove."""
        return 0.0

    def keeps_grid(self, wanted: Grid, options: Options) -> bool:
        """Whether the start's own grid obeys the options, and is as good as `wanted` at no waste."""
        return False

    def gaussians(self, grid: Grid, f: Array) -> list[GaussianSum] | None:
        """Each species as a sum of Gaussians with the symmetry of shear, if all are."""
        covariances = Moments.of(grid, f).covariance
        covariances[:, 2:, :2] = covariances[:, :2, 2:] = 0
        for values, covariance in zip(f, covariances, strict=True):
            if not np.linalg.eigvalsh(covariance).min() > 0:
                return None
            if not np.abs(values - gaussian(grid, covariance)).max() < _GAUSSIAN * values.max():
                return None
        return [GaussianSum(np.ones(1), covariance[None]) for covariance in covariances]

    def reported(self, run: ReportT, grid: Grid, f: Array) -> ReportT:
        """The finished run, with its start `f` on `grid`, the doubts about it, and what the grid lost."""
        if self.maxwellian:
            return run
        record: Record = {"initial_f": (("species", *AXES[: grid.dim]), f)}
        if len(f) > 1:
            record["initial_speed"] = (("species",), np.sqrt(self.variance))
            record["initial_velocity"] = (("species", "i"), self.velocity)
        found = [Finding(Code.START, doubt) for one in self.shapes if one for doubt in one.doubts]
        for shape, values in zip(self.shapes, f, strict=True):
            if shape is None:
                continue
            if lost := shape.lost_by(grid, values):
                cure = f"points above {grid.points}"
                if shape.reach >= _BOX * grid.extent:
                    cure = f"extent above {grid.extent:g}, and points with it"
                text = f"The grid does not keep the moments of the start ({lost}): raise {cure}."
                found.append(Finding(Code.UNRESOLVED, text))
        return run.updated(record, dict.fromkeys(found))


def read_start(initial: Any, gas: Composition, holds_bath: bool) -> Start:
    """The start of a gas. Particles and tables in physical units share one unit; else it is √(T/m_i)."""
    if initial is None:
        description = "maxwellian"
    else:
        is_path = isinstance(initial, str | os.PathLike)
        origin = os.path.basename(initial) if is_path else type(initial).__name__
        description = f"initial_f, from {origin}"
    parts = read_parts(initial, gas)
    if holds_bath:  # The bath keeps its temperature and velocity, but not its shape.
        bath = parts[-1]
        parts[-1] = Part(None, trace(bath.covariance) / gas.dim * np.eye(gas.dim), bath.velocity)
    covariance = np.array([part.covariance for part in parts])
    velocity = np.array([part.velocity for part in parts])
    flow, temperatures = gas.barycentric(velocity, trace(covariance) / gas.dim)
    temperature = gas.fractions @ temperatures
    profiles = [part.profile for part in parts]
    velocity = (velocity - flow) / temperature**0.5
    return Start(profiles, covariance / temperature, velocity, description)
