"""Cheap signs of an inaccurate result, and the one warning that they add up to."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from kinetic.equation import Evaluation
from kinetic.errors import warn
from kinetic.models.base import Traits
from kinetic.results.dataset import DEGREES, Record
from kinetic.results.provenance import stamp
from kinetic.results.realisable import implausible
from kinetic.results.variables import VALUES
from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import equilibrium_moment

_LENIENCY = {"quick": 5.0, "standard": 1.0, "fine": 1.0}
_NO_NODE = ("node", [0], {"long_name": VALUES["node"].long_name, "units": "1"})
_SIGNED = 3e-4
_BULK, _HOLE = 0.99, 1e-2
"""Shares of the mass: inside the end of the bulk, and in a shell that counts as empty."""


class Health(NamedTuple):
    """The worst values over species. `edge` has one entry for each degree of moment."""

    residual: float
    mass_defect: float
    momentum_defect: float
    energy_defect: float
    negativity: float
    unresolved: float
    edge: Array

    def pack(self) -> Array:
        return np.hstack(self)

    @classmethod
    def unpack(cls, values: Array) -> "Health":
        return cls._make([*values[: -len(DEGREES)], values[-len(DEGREES) :]])


class Limits(NamedTuple):
    """Beyond these, results miss the accuracy that was asked for."""

    defect: float
    negativity: float
    unresolved: float
    edge: Array

    @classmethod
    def of(cls, traits: Traits, accuracy: str) -> "Limits":
        # What lies beyond the edge is a small part of what lies near it, unless the tail is a power.
        edge = np.array([3e-4, 1e-3, 4e-3] if traits.algebraic else [2e-3, 3e-2, 0.2])
        # Without a collision integral, the moments are exact however rough f is.
        rough = (1e-2, 0.2) if traits.collides else (5e-2, 0.3)
        factor = _LENIENCY[accuracy]
        return cls(factor * 3e-4, factor * rough[0], factor * rough[1], factor * edge)


def edge_window(grid: Grid) -> Array:
    """Rises from 0 to 1 near the edge: smoothly, so that it sums the tail and not its ripples."""
    x = np.clip((np.sqrt(grid.speed_squared) / grid.extent - 0.6) / 0.35, 0, 1)
    return x**3 * (10 - 15 * x + 6 * x * x)


def roughness(grid: Grid, f: Array) -> float:
    """The L¹ norm of the eighth difference of a stack, scaled to pass the shortest wave whole."""
    short = np.diff(np.eye(grid.points + 8), 8, axis=0)[:, 4:-4] / 256
    return max(float(grid.integrate(np.abs(along(short, f, k + 1))).max()) for k in range(grid.dim))


class Examiner:
    """Measures the health of states on one grid."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        squares = grid.speed_squared
        window = grid.volumes * edge_window(grid)
        self._edges = np.array(
            [
                (window * squares ** (k // 2)).ravel() / equilibrium_moment(grid.dim, k)
                for k in DEGREES
            ]
        )

    def __call__(self, now: Evaluation, residual: float) -> Health:
        grid, state = self._grid, now.state
        # A noise or a solvent may stir a cold gas far faster than it collides.
        pace = max(now.frequency, *(motion.diffusion for motion in now.motions))
        defects = np.abs(now.defects).max(axis=0) / pace
        rows = state.f.reshape(len(state.f), -1)
        return Health(
            residual,
            defects[0],
            defects[1:-1].max(),
            defects[-1] / grid.dim,
            max(0.0, float(np.max(-rows.min(axis=1) / rows.max(axis=1)))),
            roughness(grid, state.f),
            np.abs(rows @ self._edges.T).max(axis=0),
        )


def trusted_speed(grid: Grid, f: Array) -> float:
    """The speed up to which the mean of f over directions stands well clear of its errors.

    Negative values measure the noise, which is taken to be as large a little further in. Errors that
    keep their sign set a floor on the share of a shell.
    """
    width = 0.5 if grid.stretch else max(grid.spacing, 0.25)
    shell = (np.sqrt(grid.speed_squared).ravel() / width).astype(int)
    volumes = grid.volumes.ravel()
    totals = np.bincount(shell, volumes * f.ravel())
    noise = np.bincount(shell, volumes * np.maximum(-f.ravel(), 0))
    noise = np.maximum(noise, np.append(noise[1:], 0))
    speeds = width * np.arange(len(totals))
    # Shells of a stretched grid may hold no node.
    populated = np.bincount(shell) > 0
    failed = populated & ((totals < 10 * noise) | ((totals < 1e-7) & (speeds > 1)))
    # A hole inside the bulk, as in a ring, is not the end of the tail.
    failed &= (np.cumsum(totals) > _BULK) | (np.abs(totals) + noise > _HOLE)
    return float(min(speeds[failed].min(initial=math.inf), 0.8 * grid.extent))


def diagnose(grid: Grid, f: Array, health: Health, limits: Limits) -> Record:
    """The diagnostic variables of a dataset."""
    record: Record = {
        name: ((), value) for name, value in health._asdict().items() if name != "edge"
    }
    record["edge_weight"] = ((), health.edge[-1])
    record["moment_converged"] = (("degree",), (health.edge <= limits.edge).astype(np.int8))
    record["trusted_speed"] = (("species",), np.array([trusted_speed(grid, one) for one in f]))
    return record


def complaints(grid: Grid, health: Health, limits: Limits, traits: Traits) -> list[str]:
    """What is wrong with a result, and which setting mends it."""
    found = []
    if lost := [k for k, bad in zip(DEGREES, health.edge > limits.edge, strict=True) if bad]:
        cause = (
            "this model's tails are algebraic, so they may diverge; " if traits.algebraic else ""
        )
        found.append(
            f"Moments of degree {lost[0]} and above are not converged, because the box cannot hold "
            f"them ({health.edge[-1]:.2g} of the sixth lies near its edge): {cause}raise extent "
            f"above {grid.extent:g}, and points with it."
        )
    if traits.signed and health.negativity > _SIGNED and health.unresolved <= limits.unresolved:
        found.append(
            f"f dips to {-health.negativity:.2g} of its peak, so its high moments may be unphysical. "
            "This model's reference is negative in places when the temperatures differ: choose "
            "another reference."
        )
    elif health.unresolved > limits.unresolved or health.negativity > limits.negativity:
        found.append(
            f"The grid does not resolve f ({health.unresolved:.2g} of it is in the shortest waves, and "
            f"it dips to {-health.negativity:.2g} of its peak): raise points above {grid.points}."
        )
    defect = max(health.mass_defect, health.momentum_defect, health.energy_defect)
    if defect > limits.defect and not found:
        found.append(
            f"Mass, momentum or energy leaks from the box at the rate {defect:.2g}: raise extent "
            f"above {grid.extent:g} and points above {grid.points}."
        )
    return found


def note(result: xr.Dataset, *messages: str) -> xr.Dataset:
    """Keep warnings in the dataset, so that they reach its file too."""
    if messages:
        result.attrs["warnings"] = " ".join([result.attrs.get("warnings", ""), *messages]).strip()
    return result


def announce(result: xr.Dataset) -> xr.Dataset:
    """Warn once, at the caller's line, of all that was noted, and give the finished result."""
    note(result, *implausible(result))
    if "warnings" in result.attrs:
        warn(result.attrs["warnings"])
    # xarray joins only results that have the same coordinates.
    return stamp(
        result, **({"node": _NO_NODE} if "f" in result and "node" not in result.coords else {})
    )
