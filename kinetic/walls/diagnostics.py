"""Cheap signs that a result between walls is inaccurate, and what mends each."""

from typing import NamedTuple

import numpy as np

from kinetic.models.base import Model
from kinetic.results.dataset import DEGREES, Record
from kinetic.velocity.grid import Array
from kinetic.walls.bulk import CARRIED, NORMAL, SHEAR, SKEW, Profiles, low_moments
from kinetic.walls.equation import Equation
from kinetic.walls.iteration import Solution
from kinetic.walls.mesh import Mesh
from kinetic.walls.resolution import Resolution, cores, shells

# Beyond these, results miss the standard accuracy. Quick runs are allowed more.
_BALANCE = 3e-3
_EDGE = np.array([3e-4, 2e-3, 1e-2])
_SPILL = 5e-3
_COARSENESS = 1.0
_ATMOSPHERE = 1e-3
_NEGATIVITY = 5e-2
_LENIENCY = {"quick": 5.0, "standard": 1.0, "fine": 1.0}


class Health(NamedTuple):
    """The worst values over y. `edge` has one entry for each degree of moment."""

    residual: float
    momentum_balance: float
    energy_balance: float
    energy_defect: float
    negativity: float
    coarseness: float
    collision_edge_weight: float
    edge: Array
    leniency: float
    thinnest: float
    """The least density over the largest, if the thin gas is fed by a tail from a collision grid."""

    @classmethod
    def of(cls, solution: Solution, accuracy: str) -> "Health":
        equation, f, last = solution.equation, solution.f, solution.last
        mesh, profiles = equation.mesh, equation.profiles(f)
        vx, rows = mesh.lateral[0], f.reshape(len(f), -1)
        cells = np.interp(profiles.velocity, vx.nodes, vx.weights)
        spill = 0.0
        if grids := [term.grid for term in solution.terms if term.carries_f]:
            speeds, beyond = shells(mesh, f, profiles)
            spill = beyond[
                np.arange(len(f)), speeds[:-1].searchsorted([g.extent - 1 for g in grids])
            ].max()
        return cls(
            solution.residual,
            *_balances(equation, f, last.collided.cooling),
            np.abs(last.collided.defect / last.profiles.frequency).max(),
            max(0.0, np.max(-rows.min(axis=1) / rows.max(axis=1))),
            np.max(cells / (cores(mesh, f, profiles) * np.sqrt(profiles.temperature))),
            spill,
            _edge_weights(mesh, f, profiles),
            _LENIENCY[accuracy],
            profiles.density.min() / profiles.density.max()
            if grids and equation.flow.gravity
            else 1.0,
        )

    @property
    def held(self) -> Array:
        """For each degree, whether the mesh holds that moment."""
        return self.edge <= self.leniency * _EDGE

    @property
    def spills(self) -> bool:
        return self.collision_edge_weight > self.leniency * _SPILL

    @property
    def too_cold(self) -> bool:
        return self.coarseness > self.leniency**0.1 * _COARSENESS

    @property
    def unbalanced(self) -> bool:
        return max(self.momentum_balance, self.energy_balance) > self.leniency * _BALANCE

    @property
    def record(self) -> Record:
        record: Record = {name: ((), getattr(self, name)) for name in self._fields[:-3]}
        record["edge_weight"] = ((), self.edge[-1])
        return record | {"moment_converged": (("degree",), self.held.astype(np.int8))}

    def mended(self, resolution: Resolution) -> Resolution | None:
        """The settings for another run, on a mesh fitted to this one, if that promises to help."""
        mesh = resolution.mesh
        if not self.held.all():
            resolution = resolution.meshed(extent=1.25 * mesh.extent)
        if self.too_cold:
            resolution = resolution.meshed(spacing=0.8 * mesh.spacing, panel=0.8 * mesh.panel)
        if self.unbalanced:
            resolution = resolution.meshed(y_order=mesh.y_order + 1)
        return resolution if resolution.mesh != mesh or self.spills else None

    def complaints(self, gas: Model) -> list[str]:
        found, traits = [], gas.traits
        if self.thinnest < _ATMOSPHERE and not gas.composition.elastic:
            found.append(
                f"The top of the bed, at {self.thinnest:.0e} of the peak density, is made of the far "
                f"tail of the gas below. Profiles where the density is under {_ATMOSPHERE:g} of its "
                "peak may be off by several per cent, while the lower wall's fluxes and the mean "
                "temperature are not: a tolerance gives their errors."
            )
        if not self.held.all():
            cause = "this model's tails are algebraic, so they may diverge; " * traits.algebraic
            found.append(
                f"Moments of degree {DEGREES[self.held.argmin()]} and above are not converged, "
                f"because the mesh cannot hold them ({self.edge[-1]:.2g} of the sixth lies near its "
                f"edge): {cause}raise extent, or the accuracy."
            )
        if self.spills:
            found.append(
                "The collision grid cannot hold the hot particles that reach the cold gas "
                f"({self.collision_edge_weight:.2g} of ⟨V³⟩ lies near its edge or beyond), so the "
                "energy fluxes may be off by about as much: raise extent and points, or the accuracy."
            )
        if self.too_cold:
            found.append(
                f"The gas is too cold for its mesh, whose cells are {self.coarseness:.2g} thermal "
                "speeds wide there: raise points, or the accuracy."
            )
        elif self.negativity > self.leniency * _NEGATIVITY:
            found.append(
                f"The mesh does not resolve f, which dips to {-self.negativity:.2g} of its peak: "
                "raise the accuracy."
            )
        if self.unbalanced:
            found.append(
                f"The balances across the channel are open, by {self.momentum_balance:.1e} for "
                f"momentum and {self.energy_balance:.1e} for energy: raise the accuracy, or lower "
                "the residual."
            )
        return found


def _balances(equation: Equation, f: Array, cooling: Array) -> tuple[float, float]:
    """How far the fluxes at each y differ from the lower wall's, less the weight and the losses."""
    mesh, whole = equation.mesh, equation.mesh.unfold(f)
    inside, walls = (
        low_moments(mesh.vy, mesh.reduced(g)) for g in (whole, equation.at_walls(whole))
    )
    density, _, temperature = Profiles.of(inside, mesh.dim)
    change, pressure = inside - walls[0], inside[:, NORMAL].max()
    weight = equation.flow.gravity * mesh.y.integral(density)
    momentum = np.hypot(change[:, SHEAR], change[:, NORMAL] + weight).max() / pressure
    losses = mesh.y.integral(mesh.dim * mesh.unfold_even(cooling) * density * temperature)
    # Near equilibrium the energy flux vanishes, and a share of the one-way flux is the scale.
    scale = (
        np.abs(inside[:, SKEW] + inside[:, CARRIED]).max()
        + pressure * temperature.max() ** 0.5 / 10
    )
    return momentum, np.abs(change[:, SKEW] + change[:, CARRIED] + losses).max() / scale


def _edge_weights(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """The share of each moment on the outermost nodes."""
    outer = mesh.boxed(np.zeros(mesh.shape[1:], bool))
    outer[np.abs(mesh.vy.nodes) > 0.9 * mesh.vy.edges[-1]] = True
    outer[:, [0, -1]] = outer[..., -1] = True
    squares, terms, shares = mesh.speed_squared(profiles.velocity), f * mesh.volumes, []
    for _ in DEGREES:
        terms = terms * squares
        rows = terms.reshape(len(f), -1)
        shares.append(np.abs(rows @ outer.ravel() / rows.sum(axis=1)).max())
    return np.array(shares)
