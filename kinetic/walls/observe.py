"""What a state between walls reports: its quantities in the laboratory frame, and signs of inaccuracy."""

from collections.abc import Iterator

import numpy as np

from kinetic.errors import Code, Finding
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.results.observables import lost_moments, speed_ratios
from kinetic.results.variables import AXES, DEGREES, Record
from kinetic.velocity.moments import Moments, skew_moment, speed_moment
from kinetic.velocity.resolution import LEVELS, negativity
from kinetic.walls.bulk import CARRIED, NORMAL, SHEAR, SKEW, Profiles, about, low_moments
from kinetic.walls.equation import Equation
from kinetic.walls.iteration import Solution
from kinetic.walls.mesh import Mesh
from kinetic.walls.resolution import Resolution, cores, shells

# Beyond these limits a result misses the standard accuracy. The validation group `walls` tests them.
_BALANCE = 3e-3
"""The imbalance of momentum or energy across the channel, which is about the error of the wall fluxes."""
_EDGE = np.array([3e-4, 2e-3, 1e-2])
"""The shares of ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩ on the outermost nodes, which are about their errors."""
_SPILL = 5e-3
"""The share of ⟨V³⟩, and so of the loss of energy, near the edge of a collision grid or beyond it."""
_COARSENESS = 1.0
"""Cells that are wider than the thermal speed no longer integrate a Maxwellian."""
_NEGATIVITY = 5e-2
"""A deeper dip of f, as a share of its peak, is more than the ripple at a jump."""
_RIPPLE, _PASSES = 1e-3, 4
"""A deeper dip beside the jump in a bed is filled, in so many passes."""
_ATMOSPHERE = 1e-3
"""Below this share of its peak density, a bed consists of the tail that a collision grid cuts off."""


def observe(solution: Solution, drift: float) -> Record:
    """The physical quantities, for walls that move at a further `drift`."""
    equation, mesh, dim = solution.equation, solution.equation.mesh, solution.equation.mesh.dim
    f = mesh.unfold(solution.f)
    walls = equation.at_walls(f)
    profiles, touching = equation.profiles(f), equation.profiles(walls)
    fluxes = about(np.array(-drift), low_moments(mesh.vy, mesh.lines.reduced(walls)))
    table = _local_moments(mesh, f, profiles)
    cooling = solution.last.collided.cooling / solution.last.profiles.frequency
    shear = _shear_rate(mesh, f, profiles, touching)
    return {
        "density": (("y",), profiles.density),
        "velocity": (("y",), profiles.velocity + drift),
        "temperature": (("y",), profiles.temperature),
        "pressure": (("y", "i", "j"), Moments.from_monomials(table, dim).second),
        "heat_flux": (("y", "i"), skew_moment(table, dim) / 2),
        **speed_ratios((speed_moment(table, dim, k) for k in DEGREES), dim, "y"),
        "shear_rate": (("y",), shear / profiles.frequency),
        "cooling_rate": (("y",), mesh.unfold_even(cooling)),
        "wall_stress": (("wall",), fluxes[:, SHEAR]),
        "wall_pressure": (("wall",), fluxes[:, NORMAL]),
        "wall_energy_flux": (("wall",), (fluxes[:, SKEW] + fluxes[:, CARRIED]) / 2),
        "wall_density": (("wall",), touching.density),
        "wall_gas_velocity": (("wall",), touching.velocity + drift),
        "wall_gas_temperature": (("wall",), touching.temperature),
        "mean_temperature": ((), mesh.y.mean(profiles.density * profiles.temperature)),
    }


def mesh_record(solution: Solution, drift: float) -> Record:
    """The distribution, and the nodes and weights that it is given on."""
    mesh, axes = solution.equation.mesh, AXES[: solution.equation.mesh.dim]
    f, ((vx, dvx), *vz) = mesh.unfold(solution.f), [axis.whole for axis in mesh.lines.axes]
    record: Record = {
        "f": (("y", *axes), _spread(mesh, _without_ripple(solution.equation, f))),
        "wall_f": (("wall", *axes), _spread(mesh, solution.equation.at_walls(f))),
    }
    laboratory = (mesh.y.nodes, mesh.y.weights), (vx + drift, dvx), (mesh.vy.nodes, mesh.vy.weights)
    for name, (nodes, weights) in zip(("y", *axes), (*laboratory, *vz), strict=True):
        record |= {name: ((name,), nodes.copy()), f"d{name}": ((name,), weights.copy())}
    found, term = solution.last, solution.terms[0]
    if (drag := np.max(found.collided.drag / found.profiles.frequency)) > 0:
        record["cusp_exponent"] = ((), term.loss(np.zeros(1)).item() / drag - mesh.dim)
    edges = {"y_edges": mesh.y.edges, "vy_edges": mesh.vy.edges}
    return record | {name: ((name,), values.copy()) for name, values in edges.items()}


class Health:
    """The diagnostics of a solution, each the worst over y, and their verdicts at a level of accuracy."""

    def __init__(self, solution: Solution, accuracy: str) -> None:
        equation, f, last, defect = solution.equation, solution.f, solution.last, solution.defect
        terms, residual = solution.terms, solution.residual
        mesh, profiles, leniency = equation.mesh, equation.profiles(f), LEVELS[accuracy].leniency
        cells = np.interp(profiles.velocity, mesh.lines.axes[0].nodes, mesh.lines.axes[0].weights)
        spill, self._thinnest = 0.0, 1.0
        if grids := [term.grid for term in (defect.terms if defect else terms) if term.carries_f]:
            speeds, beyond = shells(mesh, f, profiles)
            edges = speeds[:-1].searchsorted([grid.extent - 1 for grid in grids])
            spill = beyond[range(len(f)), edges].max()
        if grids and equation.slab.gravity:
            self._thinnest = profiles.density.min() / profiles.density.max()
        momentum, energy = _balances(equation, f, last.collided.cooling)
        edge = _edge_weights(mesh, f, profiles)
        self._values = values = {
            "residual": residual,
            "momentum_balance": momentum,
            "energy_balance": energy,
            "energy_defect": np.abs(last.collided.leak / last.profiles.frequency).max(),
            "negativity": negativity(_without_ripple(equation, f)),
            "coarseness": np.max(cells / cores(mesh, f, profiles) / np.sqrt(profiles.temperature)),
            "collision_edge_weight": spill,
            "edge_weight": edge[-1],
        }
        self._held, self._spills = edge <= leniency * _EDGE, spill > leniency * _SPILL
        self._too_cold = values["coarseness"] > leniency**0.1 * _COARSENESS
        self._dips = values["negativity"] > leniency * _NEGATIVITY
        self._unbalanced = max(momentum, energy) > leniency * _BALANCE

    @property
    def record(self) -> Record:
        record: Record = {name: ((), value) for name, value in self._values.items()}
        return record | {"moment_converged": (("degree",), self._held.astype(np.int8))}

    def mended(self, resolution: Resolution) -> Resolution | None:
        """The settings for another run, on a mesh fitted to this one, if that promises to help."""
        mesh = resolution.mesh
        if not self._held.all():
            resolution = resolution.meshed(extent=1.25 * mesh.extent)
        if self._too_cold:
            resolution = resolution.meshed(spacing=0.8 * mesh.spacing, panel=0.8 * mesh.panel)
        if self._unbalanced:
            resolution = resolution.meshed(y_order=mesh.y_order + 1)
        return resolution if resolution.mesh != mesh else None

    def findings(self, gas: Model) -> Iterator[Finding]:
        """What is wrong with the result, and which setting mends it."""
        values = self._values
        if self._thinnest < _ATMOSPHERE and not gas.composition.elastic:
            yield Finding(
                Code.SENSITIVE,
                f"The top of the bed, at {self._thinnest:.0e} of the peak density, is made of the far "
                f"tail of the gas below. Profiles where the density is under {_ATMOSPHERE:g} of its "
                "peak may be off by several per cent, while the lower wall's fluxes and the mean "
                "temperature are not: a tolerance gives their errors.",
            )
        cure = "raise extent, or the accuracy"
        yield from lost_moments(self._held, values["edge_weight"], gas.traits.algebraic, cure)
        if self._spills:
            yield Finding(
                Code.EDGE,
                "The collision grid cannot hold the hot particles that reach the cold gas "
                f"({values['collision_edge_weight']:.2g} of ⟨V³⟩ lies near its edge or beyond), so the "
                "energy fluxes may be off by about as much: raise extent and points, or the accuracy.",
            )
        if self._too_cold:
            cause = f"whose cells are {values['coarseness']:.2g} thermal speeds wide there"
            text = f"The gas is too cold for its mesh, {cause}: raise points, or the accuracy."
            yield Finding(Code.UNRESOLVED, text)
        elif self._dips:
            cause = f"which dips to {-values['negativity']:.2g} of its peak"
            text = f"The mesh does not resolve f, {cause}: raise the accuracy."
            yield Finding(Code.UNRESOLVED, text)
        if self._unbalanced:
            yield Finding(
                Code.UNBALANCED,
                f"The balances across the channel are open, by {values['momentum_balance']:.1e} for "
                f"momentum and {values['energy_balance']:.1e} for energy: raise the accuracy, or lower "
                "the residual.",
            )


def _without_ripple(equation: Equation, f: Array) -> Array:
    """Gravity moves the jump of f inside a panel of v_y, whose polynomial then swings below zero.

    That dip is filled from the panels around it, which keep their mass, momentum and energy.
    """
    if not equation.slab.gravity:
        return f
    vy, f = equation.mesh.vy, f.copy()
    for falling in f[:, : len(vy) // 2]:
        if (lowest := falling.min(axis=1)).min() > -_RIPPLE * falling.max():
            continue
        first = max(lowest.argmin() // vy.order - 1, 0) * vy.order
        near = slice(first, min(first + 3 * vy.order, len(falling)))
        powers = np.vander(vy.nodes[near] - vy.nodes[lowest.argmin()], 3)
        tests, values = powers.T * vy.weights[near], falling[near]
        for _ in range(_PASSES):
            kept = np.maximum(values, 0)
            gram = np.tensordot(kept.T, tests.T[:, :, None] * powers[:, None], 1)
            gram += 1e-7 * gram.max(axis=0) * np.eye(3)
            factors = np.linalg.solve(gram, (tests @ (values - kept)).T[..., None])[..., 0]
            values = kept * (1 + powers @ factors.T)
        values = np.where(values.min(axis=0) > falling[near].min(axis=0), values, falling[near])
        volumes = equation.mesh.volumes[near]
        falling[near] = values * np.sum(volumes * falling[near]) / np.sum(volumes * values)
    return f


def _spread(mesh: Mesh, f: Array) -> Array:
    """[y, v_x, v_y, v_z], with both signs of v_z."""
    box = mesh.lines.boxed(f).swapaxes(1, 2)
    return np.concatenate([box[..., ::-1], box], axis=-1) if mesh.dim == 3 else box.copy()


def _local_moments(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """⟨V_x^a V_y^b V_z^c⟩ in the local √T, indexed [y, a, b, c]."""
    exponents, speed = np.arange(max(DEGREES) + 1), np.sqrt(profiles.temperature)[:, None]
    table = mesh.lines.boxed(f)
    for index, axis in reversed(list(enumerate(mesh.axes))):
        scaled = (axis.nodes - profiles.velocity[:, None] * (index == 1)) / speed
        powers = axis.weights[:, None] * scaled[..., None] ** exponents
        if index == 2:
            powers[..., 1::2] = 0
        sums = table.reshape(len(f), -1, len(axis)) @ powers
        table = np.moveaxis(sums.reshape(*table.shape[:-1], -1), -1, 1)
    return table.swapaxes(1, 2) / profiles.density.reshape(-1, *[1] * mesh.dim)


def _shear_rate(mesh: Mesh, f: Array, profiles: Profiles, touching: Profiles) -> Array:
    """du/dy, with the velocities of the upwind f between the elements, where it is most accurate."""
    reduced, rising = mesh.lines.reduced(f), mesh.vy.nodes[:, None] > 0
    upwind = np.where(rising, *(np.tensordot(trace, reduced, 1) for trace in mesh.y.traces))
    between = Profiles.of(low_moments(mesh.vy, upwind[1:-1]), mesh.dim).velocity
    at_edges = np.r_[touching.velocity[0], between, touching.velocity[1]]
    return mesh.y.derivative(profiles.velocity[:, None], at_edges[:, None])[:, 0]


def _balances(equation: Equation, f: Array, cooling: Array) -> tuple[float, float]:
    """How far the fluxes at each y differ from the lower wall's, less the weight and the losses."""
    mesh, whole = equation.mesh, equation.mesh.unfold(f)
    inside = low_moments(mesh.vy, mesh.lines.reduced(whole))
    walls = low_moments(mesh.vy, mesh.lines.reduced(equation.at_walls(whole)))
    density, _, temperature = Profiles.of(inside, mesh.dim)
    change, pressure = inside - walls[0], inside[:, NORMAL].max()
    weight = equation.slab.gravity * mesh.y.integral(density)
    momentum = np.hypot(change[:, SHEAR], change[:, NORMAL] + weight).max() / pressure
    losses = mesh.y.integral(mesh.dim * mesh.unfold_even(cooling) * density * temperature)
    # Near equilibrium the energy flux vanishes, and a share of the one-way flux is the scale.
    scale = np.abs(inside[:, SKEW] + inside[:, CARRIED]).max()
    scale += pressure * temperature.max() ** 0.5 / 10
    return momentum, np.abs(change[:, SKEW] + change[:, CARRIED] + losses).max() / scale


def _edge_weights(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """The share of each moment on the outermost nodes."""
    outer = mesh.lines.boxed(np.zeros(mesh.shape[1:], bool))
    outer[np.abs(mesh.vy.nodes) > 0.9 * mesh.vy.edges[-1]] = True
    outer[:, [0, -1]] = outer[..., -1] = True
    squares, terms, shares = mesh.speed_squared(profiles.velocity), f * mesh.volumes, []
    for _ in DEGREES:
        terms = terms * squares
        rows = terms.reshape(len(f), -1)
        shares.append(np.abs(rows @ outer.ravel() / rows.sum(axis=1)).max())
    return np.array(shares)
