"""The last state of an earlier run of `evolve`, from which another goes on."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import Code, Finding, InputError
from kinetic.initial.start import Start
from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.results.files import load
from kinetic.results.problem import particles_of
from kinetic.results.provenance import require_shared, restored
from kinetic.results.refinement import error_bars, usual_scale
from kinetic.results.run import ReportT, codes_of, grid_of
from kinetic.results.variables import AXES, DEGREES, QUANTITIES
from kinetic.values.gaussians import GaussianSum, exact_monomials
from kinetic.values.storage import shapes_of
from kinetic.velocity.conservation import carrying, remap
from kinetic.velocity.grid import Grid
from kinetic.velocity.matching import DEGREE
from kinetic.velocity.moments import (
    Moments,
    equilibrium_moment,
    gaussian,
    grid_monomials,
    speed_moment,
    trace,
)
from kinetic.velocity.resolution import beyond, edge_window, roughness
from kinetic.velocity.symmetry import Symmetry

_SINGLE_PRECISION = 1e-5
"""The mass and temperature of f may be off by this much, as after a file in single precision."""
_INHERITED = "This run continues one that warned: "
_EDGE = 1e-2
"""The share of the sixth moment of an earlier state that may lie near the edge [transients]."""
_NO_WORSE = 1.3
"""An earlier state may be this much rougher, or nearer the edge, than it was [transients]."""
_ALIKE = 1.03
"""Spacings and extents this close count as the same, which spares an interpolation [transients]."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Earlier(Start):
    """A start that is the last state of an earlier result, and keeps its time and its temperature."""

    grid: Grid
    state: xr.Dataset
    """The earlier result at its last time."""
    f: Array
    scales: Array
    """Each species' T_i/m_i."""
    sums: list[GaussianSum] | None

    @property
    def variance(self) -> Array:
        return self.scales

    def sample(self, grid: Grid) -> Array:
        return remap(self.f, self.grid, grid)

    def symmetry(self, grid: Grid, f: Array) -> Symmetry:
        # Nodes that are unevenly spaced cannot show isotropy, but the run's origin can.
        found = Symmetry.of(self.grid, self.f)
        return replace(found, isotropic=True) if self.state.attrs.get("isotropic") else found

    def outgrows(self, grid: Grid, shares: Array) -> bool:
        if grid.extent >= self.grid.extent:
            return False
        if np.any(beyond(self.grid, self.f, grid.extent, DEGREES) > shares):
            return True
        allowed = max(_EDGE, _NO_WORSE * _near_edge(self.grid, self.f))
        return _near_edge(grid, self.sample(grid)) > allowed

    @property
    def roughness(self) -> float:
        return _NO_WORSE * roughness(self.grid, self.f)

    def keeps_grid(self, wanted: Grid, options: Options) -> bool:
        grid, attributes = self.grid, self.state.attrs
        given = {name: getattr(options, name) for name in ("points", "extent", "stretch")}
        if any(value not in (None, getattr(grid, name)) for name, value in given.items()):
            return False
        alike = attributes.get("accuracy") == options.accuracy and not attributes.get("isotropic")
        return (
            bool(grid.stretch) == bool(wanted.stretch)
            and grid.extent * _ALIKE >= wanted.extent
            and grid.spacing <= wanted.spacing * _ALIKE
            and (grid.points <= wanted.points or (alike and "tolerance" not in attributes))
        )

    def gaussians(self, grid: Grid, f: Array) -> list[GaussianSum] | None:
        return self.sums or super().gaussians(grid, f)

    def reported(self, run: ReportT, grid: Grid, f: Array) -> ReportT:
        """The finished run, with the findings and the error bars of the one that it continues."""
        run = run.updated(continued_at=self.time)
        if text := str(self.state.attrs.get("warnings", "")).removeprefix(_INHERITED):
            codes = [Finding(code, "") for code in sorted(codes_of(self.state))]
            run = run.updated(findings=[Finding(Code.START, _INHERITED + text), *codes])
        return _with_errors_of(self.state, run) if "tolerance" in run.attributes else run


def read_earlier(after: Any, gas: Composition, holds_bath: bool) -> Earlier:
    """The start that the result `after`, or its file, gives to this gas."""
    state = _last_state(load(after) if isinstance(after, str | os.PathLike) else after)
    _check_particles(state.attrs, gas)
    grid = grid_of(state)
    axes = AXES[: gas.dim]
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
    moments = Moments.of(grid, f)
    temperature = float(state.temperature)
    norms = np.concatenate([moments.mass, trace(moments.second) / gas.dim])
    if not (np.abs(norms - 1).max() < _SINGLE_PRECISION and 0 < temperature < np.inf):
        raise InputError(
            "The f or the temperature of after was changed, or is missing at its last time: pass "
            "the result as it was, or start from its f with initial."
        )
    variance = np.array([temperature])
    velocity = np.zeros((1, gas.dim))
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
    covariance = variance[:, None, None] * Moments.of(grid, f).covariance
    description = f"after {state.attrs.get('model')} in {state.attrs.get('flow')}"
    known: dict[str, Any] = {"state": state, "f": f, "scales": variance, "sums": gaussians}
    return Earlier([], covariance, velocity, description, float(state.time), grid=grid, **known)


def _gaussians(state: xr.Dataset) -> list[GaussianSum] | None:
    try:
        shapes = shapes_of(state)
    except InputError:
        return None
    sums = [shape for shape in shapes if isinstance(shape, GaussianSum)]
    return sums if len(sums) == len(shapes) else None


def _sixth_moments(grid: Grid, f: Array, shape: GaussianSum) -> Array:
    """What its nodes lack of a sum's moments of degree 6. They have only ⟨V⁶⟩, which stays."""
    found = grid_monomials(grid, f, DEGREE)
    exact = exact_monomials(shape, DEGREE)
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
        raise InputError("after is a sweep, which holds no f: pass the result of one point.")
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
    masses, fractions = particles_of(attributes)
    if attributes.get("dim") != gas.dim or len(masses) != len(gas):
        raise InputError(
            f"after has {len(masses)} species in {attributes.get('dim')} dimensions, and the gas "
            f"{len(gas)} in {gas.dim}: give a gas that agrees."
        )
    if not (
        np.allclose(masses, gas.masses, 1e-9, 0)
        and np.allclose(fractions / fractions.sum(), gas.fractions, 1e-9, 0)
    ):
        raise InputError(
            "The masses or fractions of the gas differ from those of after, which would change "
            "its temperature and its units: keep them, or start anew from its f with initial."
        )


def _near_edge(grid: Grid, f: Array) -> float:
    sixth = grid.integrate(f * (edge_window(grid) * grid.speed_squared**3))
    return float(np.abs(sixth).max()) / equilibrium_moment(grid.dim, 6)


def _with_errors_of(earlier: xr.Dataset, run: ReportT) -> ReportT:
    """The run with the error bars of the state that it continues added, as if they never decayed."""
    if "temperature_error" not in earlier:
        text = (
            "The error bars leave out the error of the run that this continues: give that one a "
            "tolerance too."
        )
        return run.updated(findings=[Finding(Code.START, text)])
    before = earlier.variables
    tolerance = run.attributes["tolerance"]
    warmth = float(before["temperature_error"] / before["temperature"])
    errors = {name: run[f"{name}_error"] for name in QUANTITIES if f"{name}_error" in run}
    for name in errors:
        if name in ("shear_rate", "heating_rate"):  # They go as a power of T.
            errors[name] = errors[name] + 1.5 * warmth * abs(run[name])
        elif f"{name}_error" in before:
            share = before[f"{name}_error"] / usual_scale(before, name)
            errors[name] = errors[name] + share * usual_scale(run, name)
    reached = max(float(np.nan_to_num(errors[n] / usual_scale(run, n)).max()) for n in errors)
    text = (
        f"The estimated error is {reached:.1e} with that of the run that this continues: give that one "
        "a tolerance as tight."
    )
    looser = earlier.attrs.get("tolerance", np.inf) > tolerance
    findings = [Finding(Code.UNFINISHED, text)] if looser and reached > tolerance else []
    return run.updated(error_bars(errors), findings, tolerance_reached=reached)
