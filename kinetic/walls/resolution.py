"""The numerical settings between walls, the local grids that follow from them, and their memory."""

import math
from dataclasses import dataclass, replace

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
from kinetic.walls.meshing import Fineness, populations

DEPTH = 10
"""How many iterates the acceleration remembers."""

_MESHES = {
    "quick": Fineness(3, 0.6, 0.6, 4, 0.2, 1.5, 0.8, 5.5),
    "standard": Fineness(3, 0.3, 0.4, 5, 0.15, 1.5, 0.65, 6.0),
    "fine": Fineness(4, 0.1, 0.4, 6, 0.05, 1.3, 0.55, 6.8),
}


@dataclass(frozen=True)
class Resolution:
    mesh: Fineness
    cell: float
    """The spacing of the local grids, in the local √T."""
    spill: float
    """The share of ⟨V³⟩, which sets the loss of energy, that may lie near their edges."""
    directions: tuple[int, int]
    stencil: int
    residual: float
    grid: Grid | None = None
    """The user's own choice of one local grid for all y."""

    def method(self, options: Options) -> Method:
        return Method(self.directions, self.stencil, options.threads, options.backend or "compiled")


def choose_resolution(gas: Model, flow: Channel, options: Options) -> Resolution:
    level, mesh = LEVELS[options.accuracy], _MESHES[options.accuracy]
    cell, grid = (0.56 if gas.dim == 3 else 0.45) * level.spacing, None
    if not gas.traits.collides:  # Nodes in y are cheap.
        mesh = replace(
            mesh, y_order=mesh.y_order + 1, layer=mesh.layer / 4, grazing=mesh.grazing / 4
        )
    if options.points or options.extent:
        extent = options.extent or mesh.extent
        grid = Grid(gas.dim, options.points or 4 * math.ceil(extent / cell / 2), extent)
        mesh = replace(mesh, extent=extent, spacing=mesh.spacing * grid.spacing / cell)
    azimuths, elevations = 8 + level.directions, 6 + level.directions
    return Resolution(
        mesh,
        cell,
        1e-3 * math.sqrt(level.residual),
        options.directions or ((2 * azimuths, 1) if gas.dim == 2 else (azimuths, elevations)),
        options.stencil or 12,
        options.residual or 3e-4 * level.residual,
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


def local_grids(
    flow: Channel, mesh: Mesh, f: Array, profiles: Profiles, resolution: Resolution, most: int
) -> list[Grid]:
    """For each y, a grid of at most this many points that holds the hot particles from elsewhere."""
    if resolution.grid:
        return [resolution.grid] * len(f)
    speeds, beyond = shells(mesh, f, profiles)
    grids = []
    for shares in beyond:
        reach = speeds[np.flatnonzero(shares > resolution.spill)[-1]]
        extent = max(resolution.mesh.extent, reach + 1)
        points = min(8 * math.ceil(extent / resolution.cell / 4 - 0.25), most)
        cell = min(max(2 * extent / points, resolution.cell), 1.5 * resolution.cell)
        grids.append(Grid(mesh.dim, points, round(2 * cell * points) / 4))
    return grids


def memory(mesh: Mesh, grids: list[Grid], options: Options) -> float:
    """The peak in GB."""
    nodes, speeds, lines = mesh.shape
    arrays = (2 * DEPTH + 14) * mesh.distinct * speeds * lines + 5 * nodes * speeds * lines
    tables = (4 * mesh.vy.order + 12) * speeds * nodes**2 + 3 * (8 * nodes) ** 2
    largest = max(grids, key=lambda grid: grid.points, default=Grid(mesh.dim, 8))
    return estimate_memory(largest, 1, options) + 8e-9 * (arrays + tables)
