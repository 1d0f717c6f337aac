"""The last state of an earlier run of `evolve`, from which another goes on."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.models.composition import Composition
from kinetic.results.dataset import grid_of
from kinetic.results.files import load
from kinetic.results.provenance import require_shared, restored
from kinetic.results.variables import AXES
from kinetic.values.gaussians import GaussianSum
from kinetic.values.history import exact_monomials
from kinetic.values.storage import shapes_of
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import Moments, gaussian, grid_monomials, speed_moment, trace
from kinetic.velocity.remapping import DEGREE, carrying, remap
from kinetic.velocity.symmetry import Symmetry

_SINGLE_PRECISION = 1e-5
_INHERITED = "This run continues one that warned: "


@dataclass(frozen=True, eq=False)
class Earlier:
    """It serves as a `Start` does, but keeps its time and its temperature."""

    state: xr.Dataset
    """The result at its last time."""
    grid: Grid
    f: Array
    variance: Array
    velocity: Array
    gaussians: list[GaussianSum] | None
    """Each species as a sum of Gaussians, if the earlier result tells."""

    maxwellian = False

    @property
    def time(self) -> float:
        return float(self.state.time)

    @property
    def description(self) -> str:
        return f"after {self.state.attrs.get('model')} in {self.state.attrs.get('flow')}"

    @property
    def covariance(self) -> Array:
        return self.variance[:, None, None] * Moments.of(self.grid, self.f).covariance

    @property
    def symmetry(self) -> Symmetry:
        """Nodes that are unevenly spaced cannot show isotropy, but the run's origin can."""
        found, attributes = Symmetry.of(self.grid, self.f), self.state.attrs
        return replace(found, isotropic=True) if attributes.get("isotropic") else found

    def sample(self, grid: Grid) -> Array:
        return remap(self.f, self.grid, grid)

    def complaints(self, grid: Grid, f: Array) -> list[str]:
        inherited = str(self.state.attrs.get("warnings", "")).removeprefix(_INHERITED)
        return [_INHERITED + inherited] if inherited else []


def read_earlier(after: Any, gas: Composition, holds_bath: bool) -> Earlier:
    state = _last_state(load(after) if isinstance(after, str | os.PathLike) else after)
    _check_particles(state.attrs, gas)
    grid, axes = grid_of(state), AXES[: gas.dim]
    mixture = ("thermal_speed", "species_velocity") if len(gas) > 1 else ()
    for name in {"f", "temperature", *axes, *mixture} - set(state.variables):
        raise InputError(f"after has lost its {name}: select without dropping that.")
    state = state.sortby([name for name in (*axes, "species", "i") if name in state.indexes])
    species = ("species",) if mixture else ()
    sizes = dict.fromkeys(axes, grid.points) | dict.fromkeys(species, len(gas))
    if (
        dict(state.f.sizes) != sizes
        or not all(np.allclose(state[axis], grid.nodes) for axis in axes)
        or (mixture and state.sizes.get("i") != gas.dim)
    ):
        raise InputError(
            "after must be one run with all its species, components and velocities: select nothing "
            "but a time, or one run of several."
        )
    f = np.array(state.f.transpose(*species, *axes), float).reshape(len(gas), *grid.shape)
    moments, temperature = Moments.of(grid, f), float(state.temperature)
    norms = np.concatenate([moments.mass, trace(moments.second) / gas.dim])
    if not (np.abs(norms - 1).max() < _SINGLE_PRECISION and 0 < temperature < np.inf):
        raise InputError(
            "The f or the temperature of after was changed, or is missing at its last time: pass "
            "the result as it was, or start from its f with initial."
        )
    variance, velocity = np.array([temperature]), np.zeros((1, gas.dim))
    if mixture:
        variance = temperature * state.thermal_speed.values.astype(float) ** 2
        velocity = temperature**0.5 * state.species_velocity.transpose("species", "i").values
    if "flow_velocity" in state:
        velocity = velocity + temperature**0.5 * state.flow_velocity.values
    gaussians = _gaussians(state)
    for values, shape in zip(f, gaussians or [], strict=False):
        values += _sixth_moments(grid, values, shape)
    if holds_bath:  # The bath keeps its temperature and velocity, but not its shape.
        f[-1] = gaussian(grid)
    return Earlier(state, grid, f, variance, velocity, gaussians)


def _gaussians(state: xr.Dataset) -> list[GaussianSum] | None:
    try:
        shapes = shapes_of(state)
    except InputError:
        return None
    sums = [shape for shape in shapes if isinstance(shape, GaussianSum)]
    return sums if len(sums) == len(shapes) else None


def _sixth_moments(grid: Grid, f: Array, shape: GaussianSum) -> Array:
    """What its nodes lack of a sum's moments of degree 6. They have only ⟨V⁶⟩, which stays."""
    found, exact = grid_monomials(grid, f, DEGREE), exact_monomials(shape, DEGREE)
    exact *= speed_moment(found, grid.dim, DEGREE) / speed_moment(exact, grid.dim, DEGREE)
    powers = np.indices(exact.shape)
    wanted = (powers.sum(axis=0) == DEGREE) & (powers[2:].sum(axis=0) % 2 == 0)
    return carrying(grid, np.where(wanted, exact - found, 0))


def _last_state(result: Any) -> xr.Dataset:
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"after takes a whole result of evolve, or its path, not a {type(result).__name__}. "
            "To start from any other distribution, use initial."
        )
    result = restored(result)
    require_shared(result, "solver", "unit_system", "masses", "fractions")
    if "unit_system" in result.attrs:
        raise InputError("after is in SI units: pass the result as it was before to_si.")
    if "swept_solver" in result.attrs:
        raise InputError(
            "after is a sweep, which holds no f: pass the result of one of its points."
        )
    if result.attrs.get("solver") != "evolve":
        raise InputError(
            "after takes a result of evolve, with its attributes. To start from a steady state or "
            "any other distribution, use initial."
        )
    if "time" not in result.variables or not result.time.size:
        raise InputError("after has lost its time: select at least one, without drop=True.")
    if result.time.ndim:
        latest = np.flatnonzero(result.time.values == result.time.values.max())
        if result.time.ndim > 1 or len(latest) != 1:
            raise InputError("after holds its last time more than once: select one run.")
        return result.isel({result.time.dims[0]: latest[0]})
    return result


def _check_particles(attributes: dict[Any, Any], gas: Composition) -> None:
    """Restitution, model and sizes may change. The particles, which carry the energy, may not."""
    masses, fractions = (
        np.atleast_1d(attributes.get(name, 1.0)) for name in ("masses", "fractions")
    )
    if attributes.get("dim") != gas.dim or len(masses) != len(gas):
        raise InputError(
            f"after has {len(masses)} species in {attributes.get('dim')} dimensions, and the gas "
            f"{len(gas)} in {gas.dim}: give a gas that agrees."
        )
    if not (
        np.allclose(masses / masses[-1], gas.masses, 1e-9, 0)
        and np.allclose(fractions / fractions.sum(), gas.fractions, 1e-9, 0)
    ):
        raise InputError(
            "The masses or fractions of the gas differ from those of after, which would change "
            "its temperature and its units: keep them, or start anew from its f with initial."
        )
