"""Only the solution shows how far a tail reaches, so a steady solve may go on in a wider box."""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from kinetic.control.memory import estimate_memory
from kinetic.control.options import Options
from kinetic.control.resolution import LEVELS, Resolution
from kinetic.errors import ConvergenceError
from kinetic.flows import Flow
from kinetic.models.base import Model

_GROWTH = 1.25
_COARSEST = {2: 0.42, 3: 0.72}
"""Cells up to this size cost a sheared suspension less accuracy than a box that cuts its ridge."""
_FAR_OUT = 10.0
"""With this many Maxwellian sixth moments near the edge, nothing less than the widest box will do."""


def widened(
    solve: Callable[[Resolution, xr.Dataset | None], xr.Dataset],
    resolution: Resolution,
    gas: Model,
    flow: Flow,
    options: Options,
    guess: xr.Dataset | None = None,
) -> xr.Dataset:
    """The result in the first box that holds its moments, or else in the widest that converges."""
    result = solve(resolution, guess)
    while not (options.points or options.extent or result.moment_converged.values.all()):
        wider = _wider(resolution, gas, flow, options, result)
        if wider is None:
            break
        try:
            resolution, result = wider, solve(wider, result)
        except ConvergenceError:  # The last result stands, with its warning about the box.
            break
    return result


def _wider(
    resolution: Resolution, gas: Model, flow: Flow, options: Options, result: xr.Dataset
) -> Resolution | None:
    grid, most = resolution.grid, LEVELS[options.accuracy].most_points[gas.dim]
    wider = resolution.wider(_GROWTH)
    # With friction, shear may far outrun collisions, and draws a ridge much longer than forecast.
    if gas.traits.collides and gas.traits.hard and not (flow.scale_free or flow.symmetry.isotropic):
        extent = most * _COARSEST[gas.dim] * LEVELS[options.accuracy].spacing / 2
        if result.edge_weight < _FAR_OUT:
            extent = min(extent, _GROWTH**1.5 * grid.extent)
        cramped = not result.moment_converged.values[0] and wider.wider(_GROWTH).grid.points > most
        if cramped and extent > 1.1 * grid.extent:
            wider = replace(resolution, grid=replace(grid, points=most, extent=round(extent, 2)))
    needed = estimate_memory(wider.grid, len(gas.composition), options)
    return wider if wider.grid.points <= most and needed <= options.memory_limit else None
