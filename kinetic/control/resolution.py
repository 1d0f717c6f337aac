"""Chooses the grid, directions and stencil from the physics.

The rules read a Gaussian forecast of the state: its narrowest principal axis sets the spacing, and
its widest the extent. The diagnostics of the result then show whether that was enough.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.control.options import Options
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.schemes.forecast import balance
from kinetic.velocity.grid import Array, Grid


class Level(NamedTuple):
    """An accuracy, relative to the standard one."""

    spacing: float
    extent: float
    directions: int
    """More azimuths and elevations."""
    residual: float
    """Multiplies the tolerances of the iteration and of the time step."""
    most_points: dict[int, int]


# No affordable grid resolves a needle thinner than this. Its moments stay accurate all the same, as
# long as the box is wide.
_NARROWEST = 0.24

LEVELS = {
    "quick": Level(1.2, 0.88, -2, 20.0, {2: 64, 3: 40}),
    "standard": Level(1.0, 1.0, 0, 1.0, {2: 160, 3: 64}),
    "fine": Level(0.75, 1.2, 2, 0.01, {2: 256, 3: 96}),
}


@dataclass(frozen=True)
class Resolution:
    """Every numerical setting that affects a result."""

    grid: Grid
    directions: tuple[int, int]
    stencil: int
    residual: float
    step_tolerance: float

    @property
    def reach(self) -> int:
        """Half the width of the advection stencil."""
        return min(self.stencil // 2, 5)

    def method(self, options: Options) -> Method:
        return Method(self.directions, self.stencil, options.threads, options.backend or "compiled")

    def finer(self, factor: float) -> "Resolution":
        """With more points in the same box."""
        return replace(self, grid=replace(self.grid, points=even(self.grid.points * factor)))

    def wider(self, factor: float) -> "Resolution":
        """With more cells of the same kind around the box."""
        grid = self.grid
        points = even(grid.points * factor)
        factor = points / grid.points
        if grid.stretch:
            stretch = grid.stretch * factor
            extent = grid.extent * math.sinh(stretch) / math.sinh(grid.stretch)
            return replace(self, grid=Grid(grid.dim, points, extent, stretch))
        return replace(self, grid=Grid(grid.dim, points, grid.extent * factor))


def even(count: float) -> int:
    return 2 * math.ceil(count / 2 - 1e-9)


class Outlook(NamedTuple):
    """What a forecast expects of a run."""

    narrowest: float
    widest: float
    """The extreme eigenvalues of P_i/(n_i T_i), over species and time."""
    inelasticity: float
    """ζ₀ over the rate at which stresses relax."""
    sheared: bool
    transient: bool

    @classmethod
    def of(
        cls, model: Model, flow: Flow, variance: Array, pressures: Array, transient: bool
    ) -> "Outlook":
        rates, axes = balance(model, variance), np.linalg.eigvalsh(pressures)
        inelasticity = min(float(np.max(rates.cooling / rates.relaxation)), 1.0)
        sheared = not flow.symmetry.isotropic
        return cls(
            max(float(axes.min()), _NARROWEST), float(axes.max()), inelasticity, sheared, transient
        )


def choose_resolution(model: Model, options: Options, outlook: Outlook) -> Resolution:
    level, narrowest = LEVELS[options.accuracy], outlook.narrowest
    if model.traits.collides:
        grid, stencil = _uniform(model, outlook, level, options), 12
        residual = 2e-5 if outlook.sheared and model.dim == 3 else 1e-6
    else:
        grid, stencil, residual = _stretched(model, outlook, level, options), 8, 3e-7
    azimuths = 8 + 2 * (narrowest < 0.38) + level.directions
    elevations = 6 + 2 * (narrowest < 0.25) + level.directions
    chosen: dict[str, Any] = {
        "directions": (2 * azimuths, 1) if model.dim == 2 else (azimuths, elevations),
        "stencil": stencil,
        "residual": residual * level.residual,
        "step_tolerance": 3e-5 * level.residual,
    }
    return Resolution(grid, **{name: getattr(options, name) or chosen[name] for name in chosen})


def _uniform(model: Model, outlook: Outlook, level: Level, options: Options) -> Grid:
    traits = model.traits
    # Drag shortens the tails and sharpens the peak.
    extent = max(7.5, 7 + (4.5 if traits.drag else 7) * (outlook.widest - 1.385))
    spacing = min(0.56, (0.74 if traits.drag else 0.78) * math.sqrt(outlook.narrowest))
    if outlook.widest < 1.001 and not outlook.sheared:  # Cheap, so resolve the tail as well.
        extent, spacing = (
            9 + 3 * outlook.inelasticity,
            0.44 if len(model.composition) == 1 else 0.34,
        )
    elif not traits.drag:
        extent = max(extent, 7.5 + 3 * outlook.inelasticity)
    if not traits.hard and (outlook.sheared or not traits.drag):
        extent *= 1 + min(2 * outlook.inelasticity, 0.3)
    if model.dim == 2:
        extent, spacing = 1.4 * extent, 0.65 * spacing
    extent = options.extent or extent * level.extent
    wanted = 2 * extent / (spacing * level.spacing)
    # Multiples of 8 fill the vector registers, also where symmetry halves an axis.
    points = min(8 * max(math.ceil(wanted / 8 - 0.25), 2), level.most_points[model.dim])
    points = options.points or points
    if not options.extent:  # The edge and the spacing share what is left over, or missing.
        extent *= min(max(points / wanted, 0.3), 4) ** 0.4
    return Grid(model.dim, points, options.extent or round(extent, 2))


def _stretched(model: Model, outlook: Outlook, level: Level, options: Options) -> Grid:
    # Cells are uniform out to the speed `core`, and beyond it grow by the factor 1 + `growth`.
    extent, core = 20.0, min(2.5, 3.2 * math.sqrt(outlook.narrowest))
    growth = (0.15 if model.dim == 3 else 0.08) * level.spacing
    # The nodes must integrate a steady state's exact values, cusp and all. In a transient, a wide
    # box and small cells would shorten the substeps.
    if outlook.sheared and not outlook.transient:
        extent, core = 40.0, core * (0.6 if model.dim == 3 else 0.3)
    extent = options.extent or extent * level.extent**2
    stretch = round(math.asinh(extent / core), 2) if options.stretch is None else options.stretch
    wanted = 2 * extent * (stretch / math.sinh(stretch) if stretch else 1) / (core * growth)
    points = options.points or min(4 * max(round(wanted / 4), 4), level.most_points[model.dim])
    return Grid(model.dim, points, options.extent or round(extent, 2), stretch)
