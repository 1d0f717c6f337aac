"""The numerical settings between walls, and the mesh and the local collision grids that follow from them.

The mesh must span the hottest part of the gas, and resolve the coldest.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kinetic.collision.operator import Method
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.parameters import Options
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import LEVELS, estimate_memory, more_directions
from kinetic.walls.boundary import Slab
from kinetic.walls.bulk import Profiles
from kinetic.walls.lines import LateralAxis, Lines
from kinetic.walls.mesh import Mesh

_CORE = 4.0
"""Cells are uniform out to this many thermal speeds, and grow in proportion beyond."""
_GROWTH = 4.0
"""From one element or panel to the next, towards a wall and towards v_y = 0."""
_DROP, _THINNEST = 12.0, 1e-8
"""They set and bound the top element of a bed, whose error goes as the root of its depth."""
_ACROSS = 1.3
"""No beam is displaced along v_z, so its cells may be this much wider than those along v_x."""
ANDERSON_DEPTH = 10
"""How many iterates the acceleration remembers."""

_WIDEST = 1.68
"""The spacing grows by at most this factor to hold a tail. That costs about 1e-3."""
_CUSP = 0.55
"""A narrower core is a cusp, which no spacing resolves and which holds little mass."""
_SHARP = 1.17
"""A core must be this much narrower than √T before it sets the spacing."""

_USUAL_CELL = 1.12
"""A user's grid whose spacing is this multiple of the level's gets the level's own mesh."""
_SHARPER = 0.72
"""The factor on the spacing from one level of collision grids to the next."""
_ROUGH = 9
"""The defect of an iterate with so many residuals serves for the solution too."""

_RESIDUALS, _WITH_COLLISIONS = {"quick": 4e-3, "standard": 5e-4, "fine": 3e-5}, 2
"""The iteration stops where its error is well below the mesh's, and the collision grids' if any."""
_TIGHTEST = 1e-9
"""Rounding errors keep the iteration from a smaller residual."""


@dataclass(frozen=True)
class Fineness:
    """The settings of a mesh. Speeds are in the local √T, and depths in √T/ν₀."""

    y_order: int
    layer: float
    """The depth of the element at a wall."""
    variation: float
    """The change of ln n or ln T across one element."""
    vy_order: int
    grazing: float
    """The width of the panels next to v_y = 0."""
    panel: float
    """That of the others."""
    spacing: float
    """Along v_x and v_z."""
    extent: float


# The meshes that keep the promises of each level: the validation group `walls` tests them.
# fmt: off
MESHES = {
    #                    y_order  layer  variation  vy_order  grazing  panel  spacing  extent
    "forecast": Fineness(3,       0.5,   1.0,       4,        0.4,     1.8,   1.0,     5.5),
    "quick":    Fineness(3,       0.6,   0.6,       4,        0.2,     1.5,   0.7,     5.5),
    "standard": Fineness(3,       0.3,   0.4,       5,        0.15,    1.5,   0.56,    6.0),
    "fine":     Fineness(4,       0.1,   0.4,       6,        0.05,    1.3,   0.45,    6.8),
}
# fmt: on


def fit_mesh(slab: Slab, dim: int, y: Panels, profiles: Profiles, fineness: Fineness) -> Mesh:
    """For a gas that has these `profiles` on `y`."""
    centres, speeds = populations(slab, profiles)
    lateral = [_axis(centres, speeds, fineness, even=False, mirrored=slab.symmetric)]
    across = replace(fineness, spacing=_ACROSS * fineness.spacing)
    lateral += [_axis(0 * centres, speeds, across, even=True, mirrored=True)] * (dim - 2)
    panels = fit_elements(slab, y, profiles, fineness), fit_panels(slab, y, profiles, fineness)
    return Mesh(*panels, Lines(tuple(lateral)), slab.symmetric)


def populations(slab: Slab, profiles: Profiles) -> tuple[Array, Array]:
    """The velocities and thermal speeds of the gas at each y, and of what the walls emit."""
    centres = np.append(profiles.velocity, [one.velocity for one in slab.populations])
    variances = np.append(profiles.temperature, [one.temperature for one in slab.populations])
    return centres, np.sqrt(variances)


def fit_elements(slab: Slab, y: Panels, profiles: Profiles, fineness: Fineness) -> Panels:
    """Elements that shrink geometrically towards a wall that emits, and follow the profiles."""
    width = y.edges[-1] - y.edges[0]
    near = np.geomspace(1e-10, 0.5, 400)
    shares = np.unique(np.r_[0, near, 1 - near, np.linspace(0, 1, 201)])
    places = y.edges[0] + width * shares

    def sampled(values: Array) -> Array:
        return np.interp(places, y.nodes, values)

    log_density, log_temperature = (sampled(np.log(profiles[k])) for k in (0, 2))
    slips = np.diff(sampled(profiles.velocity)) * np.exp(-log_temperature[1:] / 2) / 3
    steps = [np.diff(log_density), np.diff(log_temperature), slips, 2 * np.diff(shares)]
    squares = sum(step**2 for step in steps) / fineness.variation**2
    depths = np.append(0, np.cumsum(np.exp(log_density[1:]) * np.diff(places)))
    layer = fineness.layer * min(1.0, width / 2) / (_GROWTH - 1)
    lower, upper = (
        bool(wall.populations) * np.abs(np.diff(np.log(depth + layer))) / math.log(_GROWTH)
        for wall, depth in zip(slab.walls, (depths, depths[-1] - depths), strict=True)
    )
    if slab.gravity and slab.upper.populations:
        # What leaves the upper wall falls at √(2g·depth) at least, so the profiles go as that root,
        # and the more so the more the wall differs from the gas.
        wall, slip = slab.upper.temperature, slab.upper.velocity - profiles.velocity[-1]
        contrast = (1 + slip**2 / wall) * np.exp(abs(np.log(profiles.temperature[-1] / wall)))
        drop = _DROP * fineness.layer**3 * wall / (slab.gravity * contrast)
        falls = np.log(width * (1 - shares + _THINNEST) + drop / _GROWTH**2)
        upper = np.maximum(upper, -np.diff(falls) / math.log(_GROWTH**2))
    squares = squares + lower**2 + upper**2
    cells = np.append(0, np.cumsum(np.sqrt(squares)))
    count = 2 * math.ceil(cells[-1] / 2 - 0.2) if slab.symmetric else math.ceil(cells[-1] - 0.3)
    edges = np.interp(np.linspace(0, cells[-1], max(count, 2) + 1), cells, places)
    edges = (edges - edges[::-1]) / 2 if slab.symmetric else edges
    return Panels(edges, fineness.y_order, rooted=bool(slab.gravity and slab.upper.populations))


def fit_panels(slab: Slab, y: Panels, profiles: Profiles, fineness: Fineness) -> Panels:
    """Panels of v_y that shrink geometrically towards 0, where f jumps."""
    speeds, width = populations(slab, profiles)[1], y.edges[-1] - y.edges[0]
    coldest, hottest = speeds.min(), speeds.max()
    # The thin top of a bed is made of the tail at its bottom, which needs relative accuracy.
    climb = min(2 * slab.gravity * width / hottest**2, 2 * np.ptp(np.log(profiles.density)))
    extent = hottest * math.sqrt(fineness.extent**2 + climb)
    edges = [0.0, fineness.grazing * coldest * min(1.0, width)]
    while edges[-1] < extent:
        v = edges[-1]
        widest = fineness.panel * min(math.hypot(coldest, v / _CORE), 1.5 * hottest)
        step = min((_GROWTH - 1) * v, widest)
        if climb > 1 and (v / hottest) ** 2 < climb + 9:
            step = min(step, fineness.panel * hottest * min(1.0, 2 * hottest / v))
        edges.append(v + step)
    half = np.array(edges) * max(extent / edges[-1], 0.9)
    return Panels(
        np.append(-half[:0:-1], half), fineness.vy_order + int(climb > 5) + int(climb > 10)
    )


def _axis(
    centres: Array, speeds: Array, fineness: Fineness, even: bool, mirrored: bool
) -> LateralAxis:
    if mirrored:
        centres, speeds = np.append(centres, -centres), np.append(speeds, speeds)
    low = np.min(centres - fineness.extent * speeds)
    high = np.max(centres + fineness.extent * speeds)
    samples = np.linspace(low, high, min(int(8 * (high - low) / speeds.min()), 20000))
    spacing = np.hypot(speeds, (samples[:, None] - centres) / _CORE).min(axis=1)
    return LateralAxis.graded(samples, fineness.spacing * spacing, even)


@dataclass(frozen=True)
class Resolution:
    """Every numerical setting that affects a result between walls."""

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
    loose: float
    """The residual at which a defect is measured."""
    grid: Grid | None = None
    """The user's own choice of one local grid for all y."""

    def meshed(self, **settings: Any) -> "Resolution":
        return replace(self, mesh=replace(self.mesh, **settings))

    def sharper(self, dim: int) -> "Resolution":
        """For the collisions alone, by enough to remove about half of their error."""
        return self._scaled(_SHARPER, more_directions(self.directions, dim))

    def rough(self) -> "Resolution":
        """The same step the other way, for the iteration. Its result shows which grids are needed."""
        azimuths, elevations = self.directions
        fewer = max(3 * azimuths // 4, 3), max(elevations - 2, min(elevations, 4))
        return replace(self._scaled(1 / _SHARPER, fewer), residual=self.loose)

    def _scaled(self, factor: float, directions: tuple[int, int]) -> "Resolution":
        most = 8 * round(self.most_points / factor / 8)
        return replace(self, cell=factor * self.cell, most_points=most, directions=directions)

    def method(self, options: Options) -> Method:
        return Method(self.directions, self.stencil, options.threads, options.backend or "compiled")

    def attributes(self, gas: Model, options: Options) -> dict[str, Any]:
        """The settings that repeat a run. The mesh itself is in the coordinates of the result."""
        found: dict[str, Any] = {"accuracy": options.accuracy, "residual": self.residual}
        if self.grid:
            found |= {"points": self.grid.points, "extent": self.grid.extent}
        if gas.traits.collides:
            found |= {"directions": np.array(self.directions), "stencil": self.stencil}
            found["backend"] = self.method(options).backend
        return found


def choose_resolution(gas: Model, slab: Slab, options: Options) -> Resolution:
    """The settings for a level of accuracy, but for those that the user has chosen."""
    level, mesh = LEVELS[options.accuracy], MESHES[options.accuracy]
    cell, grid = 0.5 * level.spacing, None
    if gas.dim == 2:  # Nodes in velocity are cheap.
        cell = 0.8 * cell
        mesh = replace(mesh, spacing=0.75 * mesh.spacing, extent=mesh.extent + 0.5)
    if not gas.traits.collides:  # So are those in y.
        mesh = replace(mesh, layer=mesh.layer / 4, grazing=mesh.grazing / 4)
    if slab.gravity or not gas.traits.collides:
        mesh = replace(mesh, y_order=mesh.y_order + 1, variation=1.5 * mesh.variation)
    if slab.gravity and not gas.traits.collides:  # Only gravity differentiates along v_y.
        mesh = replace(mesh, vy_order=mesh.vy_order + 1)
    if options.points or options.extent:
        extent = options.extent or mesh.extent
        grid = Grid(gas.dim, options.points or 4 * math.ceil(extent / cell / 2), extent)
        mesh = replace(
            mesh, extent=extent, spacing=mesh.spacing * grid.spacing / (_USUAL_CELL * cell)
        )
    usual = _RESIDUALS[options.accuracy] * _WITH_COLLISIONS**gas.traits.collides
    residual = options.residual or usual
    if options.tolerance:  # The iteration then takes no noticeable part of it.
        residual = min(residual, max(options.tolerance / 10, _TIGHTEST))
    azimuths, elevations = 8 + level.directions, 6 + level.directions
    own = (2 * azimuths, 1) if gas.dim == 2 else (azimuths, elevations)
    directions = options.directions or own
    reach, most = MESHES[options.accuracy].extent + 0.5, level.most_points[gas.dim]
    spill, stencil = 1e-3 * math.sqrt(level.residual), options.stencil or 12
    loose = max(residual, _ROUGH * usual)
    return Resolution(mesh, cell, reach, most, spill, directions, stencil, residual, loose, grid)


def shells(mesh: Mesh, f: Array, profiles: Profiles) -> tuple[Array, Array]:
    """Speeds in the local √T, and at each y the share of ⟨V³⟩ beyond each."""
    width, count = 0.25, 400
    shares = np.empty((len(f), count))
    for i, squares in enumerate(mesh.lines.squares(profiles.velocity)):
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
        # The edge and the spacing share what is left.
        points = min(4 * math.ceil(extent / wanted / 2 - 0.3), resolution.most_points)
        needed = 2 * extent / points
        cell = min(max(needed, math.sqrt(wanted * needed)), _WIDEST * resolution.cell)
        grids.append(Grid(mesh.dim, points, math.ceil(cell * points) / 2))
    return grids


def cores(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """At each y, the width along v_x of the sharpest large part of f, in the local √T.

    That part may be the beam of a wall, or the cold gas under a tail of hot particles.
    """
    axis, box = mesh.lines.axes[0], mesh.lines.boxed(f)
    plane = box @ mesh.lines.axes[1].weights if mesh.dim == 3 else box
    values, slopes = (mesh.vy.weights @ g**2 @ axis.weights for g in (plane, plane @ axis.slope.T))
    return np.clip(np.sqrt(values / (2 * slopes * profiles.temperature)), _CUSP, 1)


def memory(mesh: Mesh, grids: list[Grid], options: Options) -> float:
    """The peak in GB."""
    nodes, speeds, lines = mesh.shape
    arrays = (2 * ANDERSON_DEPTH + 14) * mesh.distinct * speeds * lines + 5 * nodes * speeds * lines
    tables = (4 * mesh.vy.order + 12) * speeds * nodes**2 + 3 * (8 * nodes) ** 2
    largest = max(grids, key=lambda grid: grid.points, default=Grid(mesh.dim, 8))
    return estimate_memory(largest, 1, options) + 8e-9 * (arrays + tables)
