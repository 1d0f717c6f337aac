"""The numerical settings between walls, the local grids that follow from them, and their memory."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kinetic.collision.operator import Method
from kinetic.control.memory import estimate_memory
from kinetic.control.options import Options
from kinetic.control.resolution import LEVELS
from kinetic.flows.channel import Channel
from kinetic.models.base import Model
from kinetic.velocity.grid import Array, Grid
from kinetic.walls.bulk import Profiles
from kinetic.walls.mesh import Mesh
from kinetic.walls.meshing import Fineness

DEPTH = 10
"""How many iterates the acceleration remembers."""

_WIDEST = 1.5
"""The spacing grows by at most this factor to hold a tail. That costs about 1e-3."""
_CUSP = 0.55
"""A narrower core is a cusp, which no spacing resolves and which holds little mass."""
_SHARP = 1.05
"""A core must be this much narrower than √T before it sets the spacing."""

_RESIDUALS = {"quick": 4e-3, "standard": 5e-4, "fine": 3e-5}
_MESHES = {
    "quick": Fineness(3, 0.6, 0.6, 4, 0.2, 1.5, 0.7, 5.5),
    "standard": Fineness(3, 0.3, 0.4, 5, 0.15, 1.5, 0.56, 6.0),
    "fine": Fineness(4, 0.1, 0.4, 6, 0.05, 1.3, 0.45, 6.8),
}


@dataclass(frozen=True)
class Resolution:
    mesh: Fineness
    cell: float
    """The spacing of the local grids, in the local √T."""
    reach: float
    """Their least extent."""
    most_points: int
    spill: float
    """The share of ⟨V³⟩, which sets the loss of energy, that may lie near their edges."""
    directions: tuple[int, int]
    stencil: int
    residual: float
    grid: Grid | None = None
    """The user's own choice of one local grid for all y."""

    def meshed(self, **settings: Any) -> "Resolution":
        return replace(self, mesh=replace(self.mesh, **settings))

    def rough(self) -> "Resolution":
        """For the first iterations, at half the cost. They also show which grids are needed."""
        azimuths, elevations = self.directions
        return replace(
            self,
            directions=(max(3 * azimuths // 4, 3), min(elevations, 4)),
            residual=max(self.residual, 2e-2),
        )

    def method(self, options: Options) -> Method:
        return Method(self.directions, self.stencil, options.threads, options.backend or "compiled")


def choose_resolution(gas: Model, flow: Channel, options: Options) -> Resolution:
    level, mesh = LEVELS[options.accuracy], _MESHES[options.accuracy]
    cell, grid = 0.56 * level.spacing, None
    if gas.dim == 2:  # Nodes in velocity are cheap.
        cell, mesh = (
            0.7 * cell,
            replace(mesh, spacing=0.75 * mesh.spacing, extent=mesh.extent + 0.5),
        )
    if not gas.traits.collides:  # So are those in y.
        mesh = replace(mesh, layer=mesh.layer / 4, grazing=mesh.grazing / 4)
    if flow.gravity or not gas.traits.collides:
        mesh = replace(mesh, y_order=mesh.y_order + 1, variation=1.5 * mesh.variation)
    if flow.gravity:  # Only gravity differentiates along v_y.
        mesh = replace(mesh, vy_order=mesh.vy_order + 2)
    if options.points or options.extent:
        extent = options.extent or mesh.extent
        grid = Grid(gas.dim, options.points or 4 * math.ceil(extent / cell / 2), extent)
        mesh = replace(mesh, extent=extent, spacing=mesh.spacing * grid.spacing / cell)
    azimuths, elevations = 8 + level.directions, 6 + level.directions
    return Resolution(
        mesh,
        cell,
        _MESHES[options.accuracy].extent,
        level.most_points[gas.dim],
        1e-3 * math.sqrt(level.residual),
        options.directions or ((2 * azimuths, 1) if gas.dim == 2 else (azimuths, elevations)),
        options.stencil or 12,
        options.residual or _RESIDUALS[options.accuracy],
        grid,
    )


def shells(mesh: Mesh, f: Array, profiles: Profiles) -> tuple[Array, Array]:
    """Speeds in the local √T, and at each y the share of ⟨V³⟩ beyond each."""
    width, count = 0.25, 400
    shares = np.empty((len(f), count))
    for i, squares in enumerate(mesh.lateral_squares(profiles.velocity)):
        speeds = np.sqrt((mesh.vy.nodes[:, None] ** 2 + squares) / profiles.temperature[i])
        shell = np.minimum(speeds / width, count - 1).astype(int)
        shares[i] = np.bincount(
            shell.ravel(), (f[i] * mesh.volumes * speeds * speeds**2).ravel(), count
        )
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    return width * np.arange(count), np.abs(beyond / beyond[:, :1])


def local_grids(mesh: Mesh, f: Array, profiles: Profiles, resolution: Resolution) -> list[Grid]:
    """For each y, a grid that holds the hot particles from elsewhere."""
    if resolution.grid:
        return [resolution.grid] * len(f)
    speeds, beyond = shells(mesh, f, profiles)
    grids = []
    for shares, core in zip(beyond, cores(mesh, f, profiles), strict=True):
        extent = max(resolution.reach, speeds[np.flatnonzero(shares > resolution.spill)[-1]] + 1)
        # A sharp core matters less than the edge, so it gives way first on a large grid.
        sharp = max(_SHARP * core * resolution.cell, 2.7 * extent / resolution.most_points)
        wanted = min(sharp, resolution.cell)
        # Multiples of 8 fill the vector registers. The edge and the spacing share what is left.
        points = min(8 * math.ceil(extent / wanted / 4 - 0.3), resolution.most_points)
        needed = 2 * extent / points
        cell = min(max(needed, math.sqrt(wanted * needed)), _WIDEST * resolution.cell)
        grids.append(Grid(mesh.dim, points, math.ceil(cell * points) / 2))
    return grids


def cores(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """At each y, the width along v_x of the sharpest large part of f, in the local √T.

    That part may be the beam of a wall, or the cold gas under a tail of hot particles.
    """
    axis, box = mesh.lateral[0], mesh.boxed(f)
    plane = box @ mesh.lateral[1].weights if mesh.dim == 3 else box
    values, slopes = (mesh.vy.weights @ g**2 @ axis.weights for g in (plane, plane @ axis.slope.T))
    return np.clip(np.sqrt(values / (2 * slopes * profiles.temperature)), _CUSP, 1)


def memory(mesh: Mesh, grids: list[Grid], options: Options) -> float:
    """The peak in GB."""
    nodes, speeds, lines = mesh.shape
    arrays = (2 * DEPTH + 14) * mesh.distinct * speeds * lines + 5 * nodes * speeds * lines
    tables = (4 * mesh.vy.order + 12) * speeds * nodes**2 + 3 * (8 * nodes) ** 2
    largest = max(grids, key=lambda grid: grid.points, default=Grid(mesh.dim, 8))
    return estimate_memory(largest, 1, options) + 8e-9 * (arrays + tables)
