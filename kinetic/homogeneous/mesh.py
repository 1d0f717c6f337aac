"""Chooses the grid, directions and stencil from the physics.

The rules read a Gaussian forecast of the state: its narrowest principal axis sets the spacing, and
its widest the extent. The diagnostics of the result then show whether that was enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.flows import Flow
from kinetic.homogeneous.moves import SHARE, SMOOTH, holds, resolves
from kinetic.homogeneous.observe import Examiner, Health
from kinetic.initial.start import Start
from kinetic.models.base import Model
from kinetic.models.forecast import gaussian_rates
from kinetic.models.states import Goal
from kinetic.models.term import State
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.results.accuracy import Promise, compound_factor
from kinetic.velocity.conservation import remap
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import (
    LEVELS,
    Level,
    check_memory,
    estimate_memory,
    even,
    roughness,
)

# The fitted numbers. Each says what it protects, and which validation group would notice a change.
_NARROWEST = 0.24
"""No affordable grid resolves a needle of less variance; a wide box keeps its moments: `transients`."""
_MORE_AZIMUTHS, _MORE_ELEVATIONS = 0.38, 0.25
"""Below these variances, 8 × 6 directions miss the stress: `monte_carlo`."""
_RESIDUAL_SHEARED, _RESIDUAL, _RESIDUAL_RELAXING = 2e-5, 1e-6, 3e-7
"""The iteration's error stays below the grid's: `monte_carlo`, `mixtures`, `steady_shear`."""
_STEP_TOLERANCE = 3e-5
"""The steps of a whole run then take at most a fifth of the promised error: `transients`."""
_LEAST_EXTENT, _TAIL_REACH = 7.5, 3.0
"""Holds ⟨V⁶⟩ of a Maxwellian, and more for the tail that inelasticity adds: `monte_carlo`."""
_RIDGE, _RIDGE_WITH_DRAG = 7.0, 4.5
"""The extent grows at this slope with the widest variance, to hold ⟨V⁶⟩: `monte_carlo`."""
_RIDGE_VARIANCE, _RIDGE_EXTENT = 1.385, 7.0
"""The line of the extent against the widest variance passes through this point."""
_WIDEST_CELL, _CELL, _CELL_WITH_DRAG = 0.56, 0.78, 0.74
"""Resolves a Maxwellian, and in units of its width the narrowest axis: `monte_carlo`, `elastic`."""
_ISOTROPIC_EXTENT, _ISOTROPIC_CELL, _MIXTURE_CELL = 9.0, 0.44, 0.34
"""Isotropic states are cheap, so their tails are resolved too: `trusted_speed`, `mixtures`."""
_ALGEBRAIC_MARGIN = 0.3
"""The most by which a power-law tail widens the box: `maxwell`."""
_PLANE_EXTENT, _PLANE_CELL = 1.4, 0.65
"""Disks are cheap, and their tails carry more of a moment: `monte_carlo`, `trusted_speed`."""
_EDGE_SHARE = 0.4
"""Of the points gained or lost by rounding, the power that goes to the extent: `monte_carlo`."""
_STRETCHED_EXTENT, _STEADY_STRETCHED_EXTENT = 20.0, 40.0
"""Holds ⟨V⁶⟩ of the slowly falling tails of BGK and ES: `transients`, `steady_shear`."""
_CORE, _CORE_WIDTHS, _CUSP_CORE = 2.5, 3.2, {2: 0.3, 3: 0.6}
"""Even cells cover the peak, and shrink so that the nodes integrate a cusp: `distribution`."""
_GROWTH = {2: 0.08, 3: 0.15}
"""Each cell beyond the core is this much wider than the last: `steady_shear`, `distribution`."""
_WIDENING = 1.25
"""The factor by which a box grows if it does not hold the moments of a steady state: `monte_carlo`."""
_COARSEST = {2: 0.42, 3: 0.72}
"""Cells up to this size cost a sheared suspension less accuracy than a box that cuts its ridge."""
_WORTHWHILE = 0.88
"""A run moves only to a grid with at most this share of the points along an axis."""
_EDGE = 0.04
"""On a smaller grid at most this share of ⟨V⁶⟩ may lie near the edge, or the run would move back."""
_FAR_OUT = 0.25
"""With this share of the sixth moment near the edge, nothing less than the widest box will do."""
_WIDER_FOR_START, _FINER_FOR_START = 1.1, 1.2
"""The steps by which a grid grows until it holds and resolves the initial f."""
_JUMP_FALL, _JUMP_ROUGHNESS = 0.7, 0.1
"""Roughness that falls by less than the first, and is below the second, is a jump's: `elastic`."""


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

    def attributes(self, gas: Model, options: Options, inner: str = "residual") -> dict[str, Any]:
        """The settings that repeat a run, whose own tolerance is the `inner` one."""
        grid = self.grid
        found = {"accuracy": options.accuracy, "points": grid.points, "extent": grid.extent}
        found |= {"stretch": grid.stretch, "stencil": self.stencil}
        if gas.traits.collides:
            found["directions"] = np.array(self.directions)
            found["backend"] = self.method(options).backend
        return found | {inner: getattr(self, inner)}

    def finer(self, factor: float) -> "Resolution":
        """The resolution with more points in the same box."""
        return replace(self, grid=replace(self.grid, points=even(self.grid.points * factor)))

    def wider(self, factor: float) -> "Resolution":
        """The resolution with more cells of the same kind around the box."""
        grid = self.grid
        points = even(grid.points * factor)
        factor = points / grid.points
        if grid.stretch:
            stretch = grid.stretch * factor
            extent = grid.extent * math.sinh(stretch) / math.sinh(grid.stretch)
            return replace(self, grid=Grid(grid.dim, points, extent, stretch))
        return replace(self, grid=Grid(grid.dim, points, grid.extent * factor))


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
        rates = gaussian_rates(model, variance)
        axes = np.linalg.eigvalsh(pressures)
        inelasticity = min(float(np.max(rates.cooling / rates.relaxation)), 1.0)
        sheared = not flow.symmetry.isotropic
        return cls(max(axes.min(), _NARROWEST), axes.max(), inelasticity, sheared, transient)


def choose_resolution(model: Model, options: Options, outlook: Outlook) -> Resolution:
    """The settings for this outlook, but for those that the user has chosen."""
    level = LEVELS[options.accuracy]
    narrowest = outlook.narrowest
    if model.traits.collides:
        grid = _uniform(model, outlook, level, options)
        stencil = 12
        residual = _RESIDUAL_SHEARED if outlook.sheared and model.dim == 3 else _RESIDUAL
    else:
        grid = _stretched(model, outlook, level, options)
        stencil = 8
        residual = _RESIDUAL_RELAXING
    azimuths = (10 if narrowest < _MORE_AZIMUTHS else 8) + level.directions
    elevations = (8 if narrowest < _MORE_ELEVATIONS else 6) + level.directions
    chosen: dict[str, Any] = {
        "directions": (2 * azimuths, 1) if model.dim == 2 else (azimuths, elevations),
        "stencil": stencil,
        "residual": residual * level.residual,
        "step_tolerance": _STEP_TOLERANCE * level.residual * compound_factor(model),
    }
    return Resolution(grid, **{name: getattr(options, name) or chosen[name] for name in chosen})


def _uniform(model: Model, outlook: Outlook, level: Level, options: Options) -> Grid:
    traits = model.traits
    # Drag shortens the tails and sharpens the peak.
    slope, cell = (_RIDGE_WITH_DRAG, _CELL_WITH_DRAG) if traits.drag else (_RIDGE, _CELL)
    extent = max(_LEAST_EXTENT, _RIDGE_EXTENT + slope * (outlook.widest - _RIDGE_VARIANCE))
    spacing = min(_WIDEST_CELL, cell * math.sqrt(outlook.narrowest))
    if outlook.widest < 1.001 and not outlook.sheared:
        extent = _ISOTROPIC_EXTENT + _TAIL_REACH * outlook.inelasticity
        spacing = _ISOTROPIC_CELL if len(model.composition) == 1 else _MIXTURE_CELL
    elif not traits.drag:
        extent = max(extent, _LEAST_EXTENT + _TAIL_REACH * outlook.inelasticity)
    if not traits.hard and (outlook.sheared or not traits.drag):
        extent *= 1 + min(2 * outlook.inelasticity, _ALGEBRAIC_MARGIN)
    if model.dim == 2:
        extent, spacing = _PLANE_EXTENT * extent, _PLANE_CELL * spacing
    extent = options.extent or extent * level.extent
    wanted = 2 * extent / (spacing * level.spacing)
    # Multiples of 8 fill the vector registers, also where symmetry halves an axis.
    points = min(8 * max(math.ceil(wanted / 8 - 0.25), 2), level.most_points[model.dim])
    points = options.points or points
    if not options.extent:  # The edge and the spacing share what is left over, or missing.
        extent *= min(max(points / wanted, 0.3), 4) ** _EDGE_SHARE
    return Grid(model.dim, points, options.extent or round(extent, 2))


def _stretched(model: Model, outlook: Outlook, level: Level, options: Options) -> Grid:
    # Cells are uniform out to the speed `core`, and beyond it grow by the factor 1 + `growth`.
    extent = _STRETCHED_EXTENT
    core = min(_CORE, _CORE_WIDTHS * math.sqrt(outlook.narrowest))
    growth = _GROWTH[model.dim] * level.spacing
    # The nodes must integrate a steady state's exact values, cusp and all. In a transient, a wide
    # box and small cells would shorten the substeps.
    if outlook.sheared and not outlook.transient:
        extent = _STEADY_STRETCHED_EXTENT
        core = core * _CUSP_CORE[model.dim]
    extent = options.extent or extent * level.extent**2
    stretch = round(math.asinh(extent / core), 2) if options.stretch is None else options.stretch
    wanted = 2 * extent * (stretch / math.sinh(stretch) if stretch else 1) / (core * growth)
    points = options.points or min(4 * max(round(wanted / 4), 4), level.most_points[model.dim])
    return Grid(model.dim, points, options.extent or round(extent, 2), stretch)


def steady_resolution(goal: Goal, options: Options) -> Resolution:
    """The first resolution for a steady state."""
    variance, pressure = goal.forecast.variance, goal.forecast.pressure
    outlook = Outlook.of(goal.gas, goal.flow, variance, pressure, transient=False)
    resolution = choose_resolution(goal.gas, options, outlook)
    check_memory(resolution.grid, len(variance), options)
    return resolution


def wider_resolution(
    gas: Model,
    flow: Flow,
    options: Options,
    resolution: Resolution,
    health: Health,
    snapshots: int = 0,
) -> Resolution | None:
    """The next box if a state of this `health` reaches the edge, and if another can be afforded."""
    examiner = Examiner(resolution.grid, gas.traits, options.accuracy)
    held = examiner.held(health)
    if examiner.leaks(health):
        held[:] = False
    if options.points or options.extent or held.all():
        return None
    grid = resolution.grid
    most = LEVELS[options.accuracy].most_points[gas.dim]
    wider = resolution.wider(_WIDENING)
    # With friction, shear may far outrun collisions, and draws a ridge much longer than forecast.
    if gas.traits.collides and gas.traits.hard and flow.driven and flow.has_fluid:
        extent = most * _COARSEST[gas.dim] * LEVELS[options.accuracy].spacing / 2
        if health.edge_weight < _FAR_OUT:
            extent = min(extent, _WIDENING**1.5 * grid.extent)
        cramped = not held[0] and wider.wider(_WIDENING).grid.points > most
        if cramped and extent > 1.1 * grid.extent:
            wider = replace(resolution, grid=replace(grid, points=most, extent=round(extent, 2)))
    needed = estimate_memory(wider.grid, len(gas.composition), options, max(snapshots, 1))
    return wider if wider.grid.points <= most and needed <= options.memory_limit else None


def smaller_resolution(
    gas: Model, flow: Flow, options: Options, state: State, shapes: Array, promise: Promise
) -> Resolution | None:
    """A much cheaper resolution, if its grid suits this state and the `shapes` that are to come."""
    if options.points or options.extent or not gas.traits.collides:
        return None
    shapes = np.concatenate([shapes, state.moments.second[None]])
    outlook = Outlook.of(gas, flow, state.scale**2, shapes, transient=True)
    smaller = choose_resolution(gas, options, outlook)
    old, new = state.grid, smaller.grid
    if new.points > _WORTHWHILE * old.points:
        return None
    if not (holds(old, state.f, new.extent, promise) and resolves(old, state.f, new)):
        return None
    _, edge_weight = Examiner(new, gas.traits).edge(remap(state.f, old, new))
    return smaller if edge_weight < _EDGE else None


def covering(resolutions: Sequence[Resolution]) -> Resolution:
    """The resolution with the finest spacing of all these, in a box as wide as the widest of them."""
    widest = max(resolutions, key=lambda one: (one.grid.extent, one.grid.points))
    finest = min(resolutions, key=lambda one: one.grid.spacing)
    if finest.grid.spacing > (1 - 1e-9) * widest.grid.spacing or widest.grid.stretch:
        return widest
    return finest.wider(widest.grid.extent / finest.grid.extent)


def transient_resolution(
    gas: Model,
    flow: Flow,
    start: Start,
    shapes: Array,
    snapshots: int,
    options: Options,
    promise: Promise,
) -> Resolution:
    """A grid for all the `shapes` of a forecast, made finer and wider if the start needs that."""
    species = len(gas.composition)
    outlook = Outlook.of(gas, flow, start.variance, shapes, transient=True)
    resolution = choose_resolution(gas, options, outlook)
    check_memory(resolution.grid, species, options, snapshots)

    def fits(grid: Grid) -> bool:
        most = options.points or LEVELS[options.accuracy].most_points[gas.dim]
        needed = estimate_memory(grid, species, options, snapshots)
        return grid.points <= most and needed <= options.memory_limit

    if start.grid and fits(start.grid) and start.keeps_grid(resolution.grid, options):
        return replace(resolution, grid=start.grid)
    if start.maxwellian or options.points:
        return resolution
    while not options.extent and start.outgrows(resolution.grid, SHARE * np.array(promise)):
        wider = resolution.wider(_WIDER_FOR_START)
        if not fits(wider.grid):
            break
        resolution = wider
    smooth = max(SMOOTH, start.roughness)
    rough = roughness(resolution.grid, start.sample(resolution.grid))
    while rough > smooth:
        finer = resolution.finer(_FINER_FOR_START)
        if not fits(finer.grid):
            break
        before = rough
        rough = roughness(finer.grid, start.sample(finer.grid))
        if rough > _JUMP_FALL * before and rough < _JUMP_ROUGHNESS:
            break
        resolution = finer
    return resolution
