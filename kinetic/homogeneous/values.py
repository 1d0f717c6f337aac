"""The values of a steady f, from the converged grid solution.

The grid scheme keeps moments exact and lets single values ripple. Its gain, its rate of loss and its
motion are accurate, though, and one integral along the characteristics turns them into values.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from kinetic.errors import Code, Finding
from kinetic.homogeneous.equation import Equation, Evaluation
from kinetic.homogeneous.solve import SteadyRun
from kinetic.models.term import Source
from kinetic.numerics import Array
from kinetic.results.variables import values_of
from kinetic.values.characteristics import Characteristics
from kinetic.values.continuation import log_with_tail
from kinetic.values.diffusion import Diffusion, is_sharp, of_one_kind, rounded_cusp
from kinetic.values.gaussians import AgedGaussians
from kinetic.values.shapes import Interpolated, Shape, Table, unfolded
from kinetic.values.storage import record_values, with_shapes
from kinetic.values.zoom import zoomed
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.resolution import roughness

# Values need more directions than moments do, and still more where f is sharp.
_MORE_DIRECTIONS, _MORE_DIRECTIONS_IF_SHARP = {2: 3.0, 3: 1.35}, {2: 3.0, 3: 1.75}
_SHARP, _SHARP_POWER = 0.9, 0.3
"""The gain at V = 0 gets a second look if the shortest waves hold more of f than the first number
times the run's residual to the second: 0.035 at standard accuracy in 3D, and a quarter at fine."""
_CLEARANCE, _LEAST_SHARE = 70.0, 7e-8
"""f is right to a few per cent down to this multiple of the ripples in its gain. Under shear, the
sum over directions sets a limit too: this share of the peak."""
_RINGING, _RINGING_AT, _RINGING_POWER, _MOST_RINGING = 5e-4, 0.01, 3.5, 30.0
"""The floor is 5e-4 of the peak if the shortest waves hold 0.01 of the gain, and goes as the power
3.5 of that, but it rises by at most this factor. This keeps errors above it near 5%."""
_AVERAGING = 100.0
"""The mean over directions holds this much further down."""
_AGES_IF_RELAXING, _AGES_IF_SHARP = 3.0, 1.5
"""The integral over ages is refined by the first for the narrow gain of a relaxation model, whose old
particles survive far out, and by the second for Maxwell particles and for a sharp f."""
_UNIFORM_LOSS = 1e-3
"""A collision frequency that varies by less is that of Maxwell particles."""
_BOX = 0.8
"""Beyond this share of the extent, f misses what the edge of the box cut off."""
_GAUSSIAN_FLOOR, _GAUSSIAN_END = 1e-290, 1e-11
"""Sums of Gaussians are right until they underflow. Their plots and speeds end sooner."""
_NO_DRAG = 2e-5
"""A drag below this share of ν₀ is the residual of the iteration, or makes no cusp to speak of."""
_NO_DIFFUSION = 1e-9
"""A smaller diffusion, in ν₀, blurs f over less than any table resolves."""
_SPIKE = 3e-4
"""With less diffusion over drag, the tables of f miss the top of a cusp whose exponent is below 1."""
_DISCORD = 0.5
"""The values next to V = 0 may differ from the grid solution by this share, unless f has a cusp."""
_STRAY = 0.02
"""A term whose gain or sources miss this share of its second and fourth moments has further parts."""


def with_values(run: SteadyRun) -> SteadyRun:
    """The run of a steady state, with values of f that are right between the nodes too."""
    equation, now = run.solution.equation, run.solution.now
    grid, radial = equation.grid, equation.flow.symmetry.isotropic
    # Where the equation itself makes f negative, it has no logarithm, and the run has said so.
    negative = {Code.NEGATIVE, Code.UNRESOLVED} & run.codes
    if equation.model.traits.signed and negative:
        return run
    shapes: Sequence[Shape] | None = _gaussians(equation, now)
    if shapes:
        floors = [_GAUSSIAN_FLOOR] * len(shapes)
        ends = [_GAUSSIAN_END] * len(shapes)
    else:
        shapes, floors = _tabulated(equation, now, run.resolution.residual)
        ends = [floor / (1 if radial else _AVERAGING) for floor in floors]
    record = record_values(grid, shapes, now.state.f, floors, ends)
    f = values_of(record, "f").reshape(len(shapes), -1)
    reached = np.where(f >= np.array(ends)[:, None], grid.speed_squared.ravel(), 0).max(axis=1)
    record["trusted_speed"] = (("species",), np.minimum(np.sqrt(reached), _BOX * grid.extent))
    record["negativity"] = ((), 0.0)
    exponents = np.array([_cusp_exponent(shape, grid.dim) for shape in shapes])
    if np.isfinite(exponents).any():
        record["cusp_exponent"] = (("species",), exponents)
    findings = []
    # The nodes next to V = 0 have taken up any mass that the shapes lack.
    middle = grid.speed_squared.argmin()
    ratios = f[:, middle] / now.state.f.reshape(f.shape)[:, middle]
    if np.any(~(np.abs(ratios - 1) < _DISCORD) & (exponents > 2)):
        text = (
            "The values of f disagree with the grid solution, so trust only its moments: raise "
            f"points above {grid.points}."
        )
        findings.append(Finding(Code.UNRESOLVED, text))
    if not radial and isinstance(shapes[0], Interpolated) and _blunted(equation, now):
        text = "The cusp of f is too sharp for its table: do not use values at speeds below 0.05."
        findings.append(Finding(Code.VALUES, text))
    if exponents.min() <= 1e-6:
        text = (
            f"f is infinite at V = 0 (it goes as |V|^{exponents.min():.2f}), so the nodes next to the "
            "origin hold the mass around it. The moments, and evaluate elsewhere, are unaffected."
        )
        findings.append(Finding(Code.INFINITE, text))
    return with_shapes(run, record).updated(findings=findings)


def _blunted(equation: Equation, now: Evaluation) -> bool:
    """Whether a species has a spike that is narrower than the axes on which diffusion is followed."""
    rates = np.broadcast_to(equation.term.frequency(now.state), now.state.f.shape)
    return any(
        rate.min() < (equation.grid.dim + 1) * motion.drag
        and motion.diffusion < _SPIKE * motion.drag
        for rate, motion in zip(rates, now.motions, strict=True)
    )


def _cusp_exponent(shape: Shape, dim: int) -> float:
    if isinstance(shape, Characteristics | AgedGaussians) and shape.motion.drag > _NO_DRAG:
        return shape.cusp_exponent(dim)
    return np.inf


def _motions(equation: Equation, now: Evaluation) -> list[Motion | None]:
    """Each species' motion, in units of ν₀ at the temperature of the state. A held bath has none."""
    motions: list[Motion | None] = [one.per(now.frequency) for one in now.motions]
    return [*motions[:-1], None] if equation.flow.holds_bath else motions


def _explains(grid: Grid, now: Evaluation, gains: Array, losses: Array) -> bool:
    """Whether these make up the term. A user's model may add to one that it inherits."""
    stray = gains - losses * now.state.f - now.rates.change / now.frequency
    tests = [grid.mesh[0] * grid.mesh[1], grid.speed_squared, grid.speed_squared**2]
    return all(
        np.all(np.abs(grid.integrate(v * stray)) <= _STRAY * grid.integrate(np.abs(v) * gains))
        for v in tests
    )


def relaxed(
    equation: Equation, now: Evaluation, species: int, sources: list[Source]
) -> AgedGaussians:
    """The shape of a species that relaxes to these `sources`."""
    motion = _motions(equation, now)[species]
    if motion is None:
        return AgedGaussians(np.ones(1), np.eye(equation.grid.dim)[None], Motion())
    rates = np.array([source.rate for source in sources]) / now.frequency
    return AgedGaussians(rates, np.array([source.covariance for source in sources]), motion)


def _gaussians(equation: Equation, now: Evaluation) -> list[AgedGaussians] | None:
    """The shapes of a term that is nothing but relaxation to Gaussians."""
    grid = equation.grid
    every = equation.term.sources(now.state)
    if every is None:
        return None
    gains = np.array([sum(s.rate * gaussian(grid, s.covariance) for s in one) for one in every])
    losses = np.reshape([sum(s.rate for s in one) for one in every], (-1, *[1] * grid.dim))
    if not _explains(grid, now, gains / now.frequency, losses / now.frequency):
        return None
    return [relaxed(equation, now, i, sources) for i, sources in enumerate(every)]


def _tabulated(
    equation: Equation, now: Evaluation, residual: float
) -> tuple[Sequence[Shape], list[float]]:
    """The shapes of any other term, and the values of f down to which they hold."""
    grid, f, radial = equation.grid, now.state.f, equation.flow.symmetry.isotropic
    motions = _motions(equation, now)
    if radial:  # Without shear, only a drag that little noise opposes makes f rough.
        rates = np.broadcast_to(equation.term.frequency(now.state), f.shape) / now.frequency
        for k, (one, rate) in enumerate(zip(motions, rates, strict=True)):
            dragged = one and one.drag > _NO_DRAG
            if one and not (dragged and is_sharp(rate.min(), one, grid.dim)):
                motions[k] = None
        nodal = [_logarithm(grid.axes, one, grid.extent, radial) for one in f]
        if not any(motions):
            return [Interpolated(table) for table, _ in nodal], [floor for _, floor in nodal]

    sharp = not radial and roughness(grid, f) > _SHARP * residual**_SHARP_POWER
    more = (_MORE_DIRECTIONS_IF_SHARP if sharp else _MORE_DIRECTIONS)[grid.dim]
    if collisions := equation.term.collisions(now.state):
        collisions = collisions.per(now.frequency)
        gains, losses = collisions(grid, f, more)
    if not collisions or not _explains(grid, now, gains, losses):
        losses = np.broadcast_to(equation.term.frequency(now.state), f.shape) / now.frequency
        gains = now.rates.change / now.frequency + losses * f
        collisions = None
    parts = map(partial(_from_gain, grid, radial), f, gains, losses, motions)
    shapes, floors = zip(*parts, strict=True)
    if not collisions:
        refinement = _AGES_IF_RELAXING
    elif sharp or np.ptp(losses[0]) < _UNIFORM_LOSS:
        refinement = _AGES_IF_SHARP
    else:
        refinement = 1.0
    if radial:
        each = [
            (rounded_cusp(one, table, grid.dim), floor)
            if one.motion.diffusion
            else (replace(one, refinement=refinement), 0.0)
            for one, (table, floor) in zip(shapes, nodal, strict=True)
        ]
        kept, higher = zip(*each, strict=True)
        return of_one_kind(kept), np.maximum(floors, higher).tolist()
    finished, noise = _with_diffusion(grid, shapes)
    if sharp and collisions:
        finished, noise = _with_diffusion(grid, zoomed(grid, f, shapes, finished, collisions, more))
    finished = [
        replace(s, refinement=refinement) if isinstance(s, Characteristics) else s for s in finished
    ]
    return finished, np.maximum(floors, noise).tolist()


def _from_gain(
    grid: Grid, radial: bool, f: Array, gain: Array, loss: Array, motion: Motion | None
) -> tuple[Characteristics, float]:
    if motion is None or not loss.min() > 0:  # Nothing is better than the nodes.
        gain = f
        loss = np.ones(grid.shape)
        motion = Motion()
    if abs(motion.drag) < _NO_DRAG:
        motion = replace(motion, drag=0.0)
    log_gain, floor = _logarithm(grid.axes, gain, grid.extent, radial)
    rates = Table(log_gain.axes, _line(loss) if radial else loss)
    if not radial:  # Ripples fade outwards, so the negative ones understate those of a rough gain.
        rough = roughness(grid, gain[None]) / float(grid.integrate(gain))
        ringing = _RINGING * (rough / _RINGING_AT) ** _RINGING_POWER * float(gain.max())
        floor = min(max(floor, ringing), _MOST_RINGING * floor)
    return Characteristics(log_gain, rates, motion), floor / float(loss.min())


def _with_diffusion(
    grid: Grid, shapes: Sequence[Characteristics]
) -> tuple[Sequence[Shape], Sequence[float]]:
    """The shapes with their diffusion, if they have any, and the floors that this adds."""
    if not any(shape.motion.diffusion > _NO_DIFFUSION for shape in shapes):
        return shapes, [0.0] * len(shapes)
    diffused = Diffusion(grid, shapes)
    axes = (diffused.nodes,) * grid.dim
    found = [_logarithm(axes, diffused(shape), grid.extent, False) for shape in shapes]
    return [Interpolated(table) for table, _ in found], [floor for _, floor in found]


def _logarithm(
    axes: tuple[Array, ...], values: Array, extent: float, radial: bool
) -> tuple[Table, float]:
    """The logarithm of a smooth function on a cube, and the value down to which it holds."""
    half = len(values) // 2
    if radial:
        axes = (np.sqrt(axes[0][half:] ** 2 + (len(axes) - 1) * axes[0][half] ** 2),)
        logarithm, noise = log_with_tail(axes, _line(values), extent)
    else:
        sector = (slice(None), *[slice(half, None)] * (len(axes) - 1))
        part, noise = log_with_tail([axes[0][k] for k in sector], values[sector], extent)
        logarithm = unfolded(part)
    share = max(_CLEARANCE * noise, 0.0 if radial else _LEAST_SHARE)
    return Table(axes, logarithm), share * float(values.max())


def _line(values: Array) -> Array:
    """The nodes beside the positive V_x axis, which sample an isotropic function."""
    half = len(values) // 2
    return values[half:, half] if values.ndim == 2 else values[half:, half, half]
