"""The values of a steady f, from the converged grid solution.

The grid scheme keeps moments exact and lets single values ripple. Its gain, its rate of loss and its
motion are accurate, though, and one sweep along the characteristics turns them into values.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from kinetic.equation import Equation, Evaluation
from kinetic.models.term import Source
from kinetic.results.diagnostics import Examiner, Health, note, roughness
from kinetic.results.variables import label
from kinetic.values.characteristics import Swept
from kinetic.values.continuation import continued
from kinetic.values.gaussians import Gaussians
from kinetic.values.shapes import TINY, Direct, Shape, unfolded
from kinetic.values.storage import with_shapes
from kinetic.values.table import Table
from kinetic.values.zoom import zoomed
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array, Grid

# Values need more directions than moments do, and still more where f is sharp.
_MORE_DIRECTIONS = {2: (3.0, 3.0), 3: (1.35, 1.75)}
_SHARP = (0.9, 0.3)
"""The gain at V = 0 gets a second look if the shortest waves hold more of f than the first number
times the run's residual to the second: 0.035 at standard accuracy in 3D, and a quarter at fine."""
_CLEARANCE = 30.0
"""f is right to a few per cent down to this multiple of the ripples in its gain."""
_BOX = 0.8
"""Beyond this share of the extent, f misses what the edge of the box cut off."""
_GAUSSIAN_REACH = 1e-11
"""Sums of Gaussians are right everywhere. Their plots and speeds end at this value of f."""
_NO_DRAG = 1e-4
"""A drag below this share of ν₀ is the residual of the iteration, or makes no cusp to speak of."""


class _Found(NamedTuple):
    shape: Shape
    floor: float


def examined(equation: Equation, now: Evaluation, residual: float) -> Health:
    """The health of a state. Where Gaussians give all its values, the grid need not resolve them."""
    health, traits = Examiner(equation.grid)(now, residual), equation.model.traits
    if traits.collides or traits.signed or equation.term.sources(now.state) is None:
        return health
    return health._replace(negativity=0.0, unresolved=0.0)


def with_values(result: xr.Dataset, equation: Equation, now: Evaluation) -> xr.Dataset:
    """The `result` of this steady state, with values that are right between the nodes too."""
    grid, traits = equation.grid, equation.model.traits
    if (sources := equation.term.sources(now.state)) is not None:
        shapes: list[Shape] = [_relaxed(equation, now, i, one) for i, one in enumerate(sources)]
        floors = [TINY * 1e10] * len(shapes)
        speeds = [min(one.reach(_GAUSSIAN_REACH, grid.dim), _BOX * grid.extent) for one in shapes]
    else:
        shapes, floors = map(
            list, zip(*_tabulated(equation, now, result.attrs["residual"]), strict=True)
        )
        speeds = [
            min(one.reach(floor, grid.dim, _BOX * grid.extent), _BOX * grid.extent)
            for one, floor in zip(shapes, floors, strict=True)
        ]
    signed = traits.signed and "dips to" in result.attrs.get("warnings", "")
    result = with_shapes(result, shapes, floors, speeds, signed=signed)
    f = result.f.values.reshape(len(shapes), -1)
    result["negativity"] = max(0.0, float(np.max(-f.min(axis=1) / f.max(axis=1))))

    exponents = np.array([_cusp_exponent(shape, grid.dim) for shape in shapes])
    if np.isfinite(exponents).any():
        result["cusp_exponent"] = ("species", exponents) if len(shapes) > 1 else exponents[0]
    if exponents.min() <= 1e-6:
        note(
            result,
            f"f is infinite at V = 0 (it goes as |V|^{exponents.min():.2f}), so the nodes next to the "
            "origin hold the mass around it. The moments, and evaluate elsewhere, are unaffected.",
        )
    return label(result)


def _cusp_exponent(shape: Shape, dim: int) -> float:
    exponent = shape.cusp_exponent(dim) if isinstance(shape, Swept | Gaussians) else np.inf
    return exponent if exponent < 1 / _NO_DRAG else np.inf


def _held(equation: Equation, species: int) -> bool:
    return equation.flow.holds_bath and species == len(equation.gas) - 1


def _motion(equation: Equation, now: Evaluation, species: int) -> Motion:
    """In units of ν₀ at the temperature of the state."""
    one, unit = now.motions[species], now.frequency
    if _held(equation, species):
        return Motion()
    return Motion(*(float(rate / unit) for rate in (one.shear, one.drag, one.diffusion)))  # type: ignore[arg-type]


def _relaxed(equation: Equation, now: Evaluation, species: int, sources: list[Source]) -> Gaussians:
    if _held(equation, species):
        return Gaussians(np.ones(1), np.eye(equation.grid.dim)[None], Motion())
    rates = np.array([source.rate for source in sources]) / now.frequency
    covariances = np.array([source.covariance for source in sources])
    return Gaussians(rates, covariances, _motion(equation, now, species))


def _tabulated(equation: Equation, now: Evaluation, residual: float) -> list[_Found]:
    grid, state, radial = equation.grid, now.state, equation.flow.symmetry.isotropic
    motions = [_motion(equation, now, i) for i in range(len(state.f))]
    # Without shear, only a drag that no noise opposes makes f rough.
    if radial and not any(one.drag > _NO_DRAG and not one.diffusion for one in motions):
        tables = [_logarithm(grid, f, radial) for f in state.f]
        return [_Found(Direct(table), floor) for table, floor in tables]

    sharp = not radial and roughness(grid, state.f) > _SHARP[0] * residual ** _SHARP[1]
    more = _MORE_DIRECTIONS[grid.dim][sharp]
    if collisions := equation.term.collisions(state):
        collisions = collisions.per(now.frequency)
        gains, losses = collisions(grid, state.f, more)
    else:
        losses = np.broadcast_to(equation.term.frequency(state), state.f.shape) / now.frequency
        gains = now.rates.change / now.frequency + losses * state.f
    shapes, floors = [], []
    for i, motion in enumerate(motions):
        gain, loss = (
            (state.f[i], np.ones(grid.shape)) if _held(equation, i) else (gains[i], losses[i])
        )
        log_gain, floor = _logarithm(grid, gain, radial)
        rates = Table(log_gain.axes, _line(loss) if radial else loss)
        shapes.append(Swept(log_gain, rates, motion))
        floors.append(floor / float(rates.values.min()))
    if sharp and collisions:
        shapes = zoomed(grid, state.f, shapes, collisions, more)
    return [_Found(*pair) for pair in zip(shapes, floors, strict=True)]


def _logarithm(grid: Grid, values: Array, radial: bool) -> tuple[Table, float]:
    """The logarithm of a smooth function on the grid, and the value down to which it holds."""
    half = grid.points // 2
    if radial:
        axes: tuple[Array, ...] = (np.sqrt(_line(grid.speed_squared)),)
        logarithm, noise = continued(axes, _line(values), grid.extent)
    else:
        sector = (slice(None), *[slice(half, None)] * (grid.dim - 1))
        part, noise = continued([grid.nodes[k] for k in sector], values[sector], grid.extent)
        axes, logarithm = grid.axes, unfolded(part)
    return Table(axes, logarithm), _CLEARANCE * noise * float(values.max())


def _line(values: Array) -> Array:
    """The nodes beside the positive V_x axis, which sample an isotropic function."""
    half = len(values) // 2
    return values[(slice(half, None), *[half] * (values.ndim - 1))]
