"""The numerical settings between walls, and the memory that they need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.errors import TooLargeError
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.numerics.panels import Panels
from kinetic.parameters import Options
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import LEVELS, estimate_memory
from kinetic.walls.bulk import MOMENTS
from kinetic.walls.fineness import MESHES, Fineness
from kinetic.walls.mesh import Mesh
from kinetic.walls.state import GasState

ANDERSON_DEPTH = 10
"""How many iterates the acceleration remembers."""
_CELLS, _SPILL = {2: 0.4, 3: 0.576}, 3e-4
"""The spacing and the `spill` of the first collision grid that may give a result, at standard accuracy."""
_SHARPER, _FARTHER, _LEAST_SPILL = 0.72, 4.0, 1e-5
"""From one level to the next, the spacing is multiplied by the first number, and the `spill` is
divided by the second until it reaches the third."""
_BED_REACH, _BED_CELL = 1.6, 0.72
"""The factors on the reach and on the spacing of the grids of an open bed."""
_CELLS_IN_BEAM = 2.0, 2.4
"""The iteration may fail on a grid whose spacing is more than this multiple of a beam's width.
The first figure moves it up one level, and the second one more."""
_CELLS_IN_CORE, _MOST_FOR_A_CORE = 1.3, 3
"""A grid whose spacing exceeds this multiple of the width of f leaves ripples that no defect removes.
It moves up by so many levels at most."""
_CELLS_IN_LASTING, _MOST_FOR_LASTING = 0.7, 2
"""A grid moves up for the jump of f at a wall too, if that outlasts many collisions: above this
multiple of its width, and by so many levels at most."""
_AZIMUTHS, _ELEVATIONS, _STENCIL = 8, 6, 12
"""The contact directions in 3D at standard accuracy, and the points of the interpolation."""
_MORE_AZIMUTHS, _MOST_AZIMUTHS = {2: 8, 3: 2}, {2: 64, 3: 16}
"""A finer level adds so many azimuths, up to this number."""
_FEWER_AZIMUTHS, _LEAST_AZIMUTHS = 0.75, 3
"""A rougher level keeps this share of the azimuths, and at least so many."""
_FEWER_ELEVATIONS, _LEAST_ELEVATIONS = 2, 4
"""A rougher level drops so many elevations, and keeps at least so many."""
_BEYOND_THE_MESH = 0.4
"""A collision grid reaches at least this much farther than the mesh, in the local √T."""
_PLANAR_CELLS, _PLANAR_REACH = 0.75, 0.5
"""Lines are cheap in 2D, so they are this much closer, and reach this much farther."""
_RELAXING = 3.0
"""A relaxation model promises more, so the first mesh aims at an error this much smaller."""
_RESIDUALS = {"quick": 1e-2, "standard": 3e-3, "fine": 5e-4}
"""The iteration goes on to this residual at least, for the sake of the values of f."""
_WITH_COLLISIONS = 10 / 3
"""The factor on that least residual for a model with a collision integral."""
_BELOW_TOLERANCE = 10
"""With a residual this many times below a tolerance, the iteration takes no noticeable part of it."""
_COPIES = 22
"""The arrays of the size of f that an iteration holds, beside those of its acceleration."""
_TIGHTEST = 1e-9
"""Rounding errors keep the iteration from a smaller residual."""


class Widths(NamedTuple):
    """The narrowest features of the f of any species, in its local √T."""

    beam: float
    """The Maxwellian that a wall emits."""
    core: float
    """The whole f, in its narrowest direction."""
    lasting: float
    """The beam, at most 1, of a species whose f outlasts many collisions. Without one it is infinite."""

    @classmethod
    def of(cls, state: GasState, sluggish: np.ndarray) -> "Widths":
        each = [one.streaming.slab.narrowest_beam(one.profiles.temperature) for one in state]
        beams = np.array(each)
        lasting = np.minimum(beams[sluggish], 1.0).min(initial=np.inf)
        return cls(beams.min(), min(one.narrowness for one in state), lasting)


@dataclass(frozen=True)
class Grids:
    """The settings of one level of collision grids, in the local √T."""

    cell: float
    """The spacing."""
    reach: float
    """The least extent."""
    spill: float
    """The share of ⟨V³⟩, which sets the loss of energy, that may lie near the edge."""
    most_points: int
    directions: tuple[int, int]
    stencil: int
    fixed: Grid | None = None
    """The user's own choice of a grid."""

    def finer(self, dim: int, keep_directions: bool) -> "Grids":
        """The next level, which removes more than half of the error."""
        azimuths, elevations = self.directions
        if not keep_directions:
            azimuths = min(azimuths + _MORE_AZIMUTHS[dim], _MOST_AZIMUTHS[dim])
            elevations = 1 if dim == 2 else max(elevations, 2 * (azimuths // 3))
        spill = max(self.spill / _FARTHER, _LEAST_SPILL)
        return replace(
            self, cell=_SHARPER * self.cell, spill=spill, directions=(azimuths, elevations)
        )

    def rougher(self) -> "Grids":
        """The level before."""
        azimuths, elevations = self.directions
        if azimuths > _LEAST_AZIMUTHS:
            azimuths = max(int(_FEWER_AZIMUTHS * azimuths), _LEAST_AZIMUTHS)
        if elevations > _LEAST_ELEVATIONS:
            elevations = max(elevations - _FEWER_ELEVATIONS, _LEAST_ELEVATIONS)
        cell = self.cell / _SHARPER
        spill = _FARTHER * self.spill
        return replace(self, cell=cell, spill=spill, directions=(azimuths, elevations))


@dataclass(frozen=True)
class Resolution:
    """Every numerical setting that affects a result between walls."""

    mesh: Fineness
    rough: Grids
    """The grid on which the iteration collides."""
    grids: Grids
    """The grids of the result."""
    residual: float
    first: Grids | None = None
    """The grids with which the defects began, once they have gone on."""
    y: Panels | None = None
    vy: tuple[Panels, ...] = ()
    """The elements, and the panels of each species, once they are chosen."""

    def meshed(self, **settings: Any) -> "Resolution":
        """The resolution with other settings of the mesh."""
        return replace(self, mesh=replace(self.mesh, **settings))

    def gridded(self, **settings: Any) -> "Resolution":
        """The resolution with other settings of the result's grids. A user's grid is the iteration's
        too."""
        grids = replace(self.grids, **settings)
        return replace(self, grids=grids, rough=grids if grids.fixed else self.rough)

    def with_grids(self, grids: Grids) -> "Resolution":
        """The resolution with the level of grids that a run has reached."""
        return replace(self, grids=grids, first=self.first or self.grids)

    def restarted(self) -> "Resolution":
        """The resolution with the level of grids at which the last run began."""
        return replace(self, grids=self.first or self.grids, first=None)

    def on(self, state: GasState) -> "Resolution":
        """The resolution with the elements and the panels of this state."""
        return replace(self, y=state.y, vy=tuple(one.vy for one in state.streamings))

    def resolving(self, widths: Widths, dim: int, options: Options) -> "Resolution":
        """The resolution with finer grids, if features of f that have these widths need them."""
        # Each entry is a spacing that costs one level if the iteration's grid is coarser.
        cells = [count * widths.beam for count in _CELLS_IN_BEAM]
        cells += [_CELLS_IN_CORE * widths.core] * _MOST_FOR_A_CORE
        cells += [_CELLS_IN_LASTING * widths.lasting] * _MOST_FOR_LASTING
        found = self
        for widest in cells:
            if found.rough.cell > widest:
                found = found.sharper(dim, options)
        return found

    def sharper(self, dim: int, options: Options) -> "Resolution":
        """The resolution with the grids of the iteration and of the result one level finer."""
        if self.grids.fixed:
            return self
        finer = self.grids.finer(dim, keep_directions=bool(options.directions))
        return replace(self, rough=self.grids, grids=finer)

    def attributes(self, gas: Model, options: Options) -> dict[str, Any]:
        """The settings that repeat a run. The mesh itself is in the coordinates of the result."""
        grids = self.grids
        found: dict[str, Any] = {"accuracy": options.accuracy, "residual": self.residual}
        if grids.fixed:
            found |= {"points": grids.fixed.points, "extent": grids.fixed.extent}
        if gas.traits.collides:
            found |= {"directions": np.array(grids.directions), "stencil": grids.stencil}
            found["backend"] = method_of(grids, options).backend
        return found


def method_of(grids: Grids, options: Options) -> Method:
    return Method(grids.directions, grids.stencil, options.threads, options.backend or "compiled")


def choose_resolution(gas: Model, flow: Flow, options: Options) -> Resolution:
    """The settings for a level of accuracy, but for those that the user has chosen."""
    mesh = MESHES[options.accuracy]
    fixed = None
    if gas.dim == 2:
        mesh = replace(
            mesh, spacing=_PLANAR_CELLS * mesh.spacing, extent=mesh.extent + _PLANAR_REACH
        )
    if not gas.traits.collides:
        layer = mesh.layer / _RELAXING
        grazing = mesh.grazing / _RELAXING
        variation = mesh.variation / _RELAXING ** (1 / mesh.y_order)
        mesh = replace(mesh, layer=layer, grazing=grazing, variation=variation)
    if options.points or options.extent:
        extent = options.extent or mesh.extent
        fixed = Grid(gas.dim, options.points or 4 * math.ceil(extent / mesh.spacing / 2), extent)
        mesh = replace(mesh, extent=extent, spacing=fixed.spacing)

    residual = _RESIDUALS[options.accuracy] * (_WITH_COLLISIONS if gas.traits.collides else 1)
    residual = options.residual or residual
    if options.tolerance:
        residual = min(residual, max(options.tolerance / _BELOW_TOLERANCE, _TIGHTEST))
    grids = _choose_grids(gas.dim, options, fixed)
    if flow.open_above:  # Its top is made of the far tail.
        most = 4 * round(grids.most_points / _BED_CELL / 4)
        grids = replace(
            grids, cell=_BED_CELL * grids.cell, reach=_BED_REACH * grids.reach, most_points=most
        )
    return Resolution(mesh, grids if fixed else grids.rougher(), grids, residual)


def _choose_grids(dim: int, options: Options, fixed: Grid | None) -> Grids:
    level = LEVELS[options.accuracy]
    azimuths = _AZIMUTHS + level.directions
    elevations = _ELEVATIONS + level.directions
    directions = options.directions or ((2 * azimuths, 1) if dim == 2 else (azimuths, elevations))
    return Grids(
        cell=_CELLS[dim] * level.spacing,
        reach=MESHES[options.accuracy].extent + _BEYOND_THE_MESH,
        spill=_SPILL * math.sqrt(level.residual),
        most_points=level.most_points[dim],
        directions=directions,
        stencil=options.stencil or _STENCIL,
        fixed=fixed,
    )


def check_memory(meshes: Sequence[Mesh], grid: Grid, options: Options) -> None:
    """Raise if the meshes of all species, with collisions on this grid, would not fit."""
    heights = [len(mesh.y) for mesh in meshes]
    numbers = 3 * (MOMENTS * sum(heights)) ** 2  # Newton's matrix, its inverse and their workspace
    for mesh in meshes:
        y, vy = mesh.y, mesh.vy
        copies = (ANDERSON_DEPTH + _COPIES) * mesh.distinct * len(vy) * len(mesh.lines)
        sweeps = 3 * len(y) * len(vy) * y.order * vy.order
        responses = 12 * len(vy) * len(y) ** 2
        # Of the two axes along the walls, a deposit keeps half the plane, or else only its rings.
        deposits = 4 * mesh.distinct * grid.points ** len(mesh.axes) / (len(mesh.axes) - 1)
        numbers += copies + sweeps + responses + deposits
    needed = estimate_memory(grid, len(meshes), options) + 8e-9 * numbers
    if needed > options.memory_limit:
        velocities = sum(len(mesh.vy) * len(mesh.lines) for mesh in meshes)
        raise TooLargeError(
            f"A mesh of {max(heights)} nodes in y and {velocities:,} velocities needs an estimated "
            f"{needed:,.2f} GB of memory, over the limit of {options.memory_limit:g} GB: ask for "
            "fewer points or a lower accuracy, or raise memory_limit (--memory-limit)."
        )
