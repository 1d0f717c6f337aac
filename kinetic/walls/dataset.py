"""From a solution between walls to its dataset, in the frame of the laboratory."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.flows.channel import WALLS
from kinetic.results.dataset import DEGREES, Record, speed_ratios
from kinetic.results.variables import AXES, label
from kinetic.velocity.grid import Array
from kinetic.velocity.moments import Moments, skew_moment
from kinetic.walls.bulk import CARRIED, NORMAL, SHEAR, SKEW, Profiles, about, low_moments
from kinetic.walls.iteration import Solution
from kinetic.walls.mesh import Mesh


def observe(solution: Solution, drift: float) -> Record:
    """The physical quantities, for walls that move at a further `drift`."""
    equation, mesh, dim = solution.equation, solution.equation.mesh, solution.equation.mesh.dim
    f = mesh.unfold(solution.f)
    walls = equation.at_walls(f)
    profiles, touching = equation.profiles(f), equation.profiles(walls)
    fluxes = about(np.array(-drift), low_moments(mesh.vy, mesh.reduced(walls)))
    table = _local_moments(mesh, f, profiles)
    cooling = solution.last.collided.cooling / solution.last.profiles.frequency
    shear = _shear_rate(mesh, f, profiles, touching)
    return {
        "density": (("y",), profiles.density),
        "velocity": (("y",), profiles.velocity + drift),
        "temperature": (("y",), profiles.temperature),
        "pressure": (("y", "i", "j"), Moments.from_monomials(table, dim).second),
        "heat_flux": (("y", "i"), skew_moment(table, dim) / 2),
        **speed_ratios(table, dim, "y"),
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


def build_dataset(
    solution: Solution, drift: float, record: Record, attributes: dict[str, Any]
) -> xr.Dataset:
    mesh, axes = solution.equation.mesh, AXES[: solution.equation.mesh.dim]
    f = mesh.unfold(solution.f)
    (vx, dvx), *vz = (axis.whole for axis in mesh.lateral)
    coords: dict[str, Any] = {"wall": list(WALLS), "degree": list(DEGREES)}
    coords |= {name: list("xyz"[: mesh.dim]) for name in "ij"}
    laboratory = (mesh.y.nodes, mesh.y.weights), (vx + drift, dvx), (mesh.vy.nodes, mesh.vy.weights)
    for name, (nodes, weights) in zip(("y", *axes), (*laboratory, *vz), strict=True):
        coords |= {name: nodes.copy(), f"d{name}": (name, weights.copy())}
    coords |= {"y_edges": mesh.y.edges.copy(), "vy_edges": mesh.vy.edges.copy()}
    values = {
        "f": (("y", *axes), _spread(mesh, f)),
        "wall_f": (("wall", *axes), _spread(mesh, solution.equation.at_walls(f))),
    }
    return label(xr.Dataset(values | record, coords, attributes))


def _spread(mesh: Mesh, f: Array) -> Array:
    """[y, v_x, v_y, v_z], with both signs of v_z."""
    box = mesh.boxed(f).swapaxes(1, 2)
    return np.concatenate([box[..., ::-1], box], axis=-1) if mesh.dim == 3 else box.copy()


def _local_moments(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """⟨V_x^a V_y^b V_z^c⟩ in the local √T, indexed [y, a, b, c]."""
    exponents, speed = np.arange(max(DEGREES) + 1), np.sqrt(profiles.temperature)[:, None]
    table = mesh.boxed(f)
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
    reduced, rising = mesh.reduced(f), mesh.vy.nodes[:, None] > 0
    upwind = np.where(rising, *(np.tensordot(trace, reduced, 1) for trace in mesh.y.traces))
    between = Profiles.of(low_moments(mesh.vy, upwind[1:-1]), mesh.dim).velocity
    at_edges = np.r_[touching.velocity[0], between, touching.velocity[1]]
    return mesh.y.derivative(profiles.velocity[:, None], at_edges[:, None])[:, 0]
