"""The resolution of a run in time: one grid must hold its start and all that follows."""

from dataclasses import replace

import numpy as np

from kinetic.control.earlier import Earlier
from kinetic.control.memory import check_memory, estimate_memory
from kinetic.control.options import Options
from kinetic.control.resolution import LEVELS, Outlook, Resolution, choose_resolution
from kinetic.flows import Flow
from kinetic.initial import Start
from kinetic.models.base import Model
from kinetic.results.diagnostics import edge_window, roughness
from kinetic.schemes.forecast import transient_forecast
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import equilibrium_moment

# Each fitted number, what it protects, and in brackets the validation group that would notice.
_SMOOTH = 1e-2
"""A start is resolved once no more of it lies in the shortest waves [elastic]."""
_JUMP = 0.7, 0.1
"""Roughness that falls by less than the first, and is below the second, is a jump's [elastic]."""
_EDGE = 1e-2
"""The share of the sixth moment of an earlier state that may lie near the edge [transients]."""
_NO_WORSE = 1.3
"""An earlier state may be this much rougher, or nearer the edge, than it was [transients]."""
_ALIKE = 1.03
"""Spacings and extents this close count as the same, which spares an interpolation [transients]."""


def transient_resolution(
    gas: Model, flow: Flow, start: Start | Earlier, spans: Array, options: Options
) -> Resolution:
    """A grid for the whole forecast path, made finer and wider if the start needs that."""
    species, drive = len(gas.composition), getattr(flow, "rate", 0.0)
    shapes = transient_forecast(gas, flow, drive, start.covariance, spans[-1])
    outlook = Outlook.of(gas, flow, start.variance, shapes, transient=True)
    resolution = choose_resolution(gas, options, outlook)
    check_memory(resolution.grid, species, options, len(spans))

    def fits(grid: Grid) -> bool:
        most = options.points or LEVELS[options.accuracy].most_points[gas.dim]
        needed = estimate_memory(grid, species, options, len(spans))
        return grid.points <= most and needed <= options.memory_limit

    if isinstance(start, Earlier) and fits(start.grid) and _serves(start, resolution.grid, options):
        return replace(resolution, grid=start.grid)
    if start.maxwellian or options.points:
        return resolution
    while not options.extent and _too_narrow(start, resolution.grid):
        if not fits(resolution.wider(1.1).grid):
            break
        resolution = resolution.wider(1.1)
    smooth = _SMOOTH
    if isinstance(start, Earlier):
        smooth = max(smooth, _NO_WORSE * roughness(start.grid, start.f))
    rough = roughness(resolution.grid, start.sample(resolution.grid))
    while rough > smooth and fits((finer := resolution.finer(1.2)).grid):
        before, rough = rough, roughness(finer.grid, start.sample(finer.grid))
        if rough > _JUMP[0] * before and rough < _JUMP[1]:
            break
        resolution = finer
    return resolution


def _serves(earlier: Earlier, wanted: Grid, options: Options) -> bool:
    """Whether the earlier grid obeys the options, and is as good as `wanted` at no waste."""
    grid, attributes = earlier.grid, earlier.state.attrs
    given = {name: getattr(options, name) for name in ("points", "extent", "stretch")}
    if any(value not in (None, getattr(grid, name)) for name, value in given.items()):
        return False
    if bool(grid.stretch) != bool(wanted.stretch):
        return False
    alike = attributes.get("accuracy") == options.accuracy and not attributes.get("isotropic")
    return (
        grid.extent * _ALIKE >= wanted.extent
        and grid.spacing <= wanted.spacing * _ALIKE
        and (grid.points <= wanted.points or (alike and "tolerance" not in attributes))
    )


def _too_narrow(start: Start | Earlier, grid: Grid) -> bool:
    if isinstance(start, Start):
        return grid.extent < start.reach
    allowed = max(_EDGE, _NO_WORSE * _near_edge(start.grid, start.f))
    return grid.extent < start.grid.extent and _near_edge(grid, start.sample(grid)) > allowed


def _near_edge(grid: Grid, f: Array) -> float:
    sixth = grid.integrate(f * (edge_window(grid) * grid.speed_squared**3))
    return float(np.abs(sixth).max()) / equilibrium_moment(grid.dim, 6)
