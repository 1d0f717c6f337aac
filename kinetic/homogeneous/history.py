"""The values of a sheared f in time, where it starts from Gaussians and relaxes to Gaussians.

A Gaussian stays one along the characteristics. So f is what is left of the start, plus the sum of
its sources over all ages. The rates, covariances and motion are those that the steps on the grid
found: each step leaves one line in a log, and the lines are interpolated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinetic.homogeneous.equation import Equation, Evaluation, Unknowns
from kinetic.homogeneous.marching import Marcher
from kinetic.numerics import Array
from kinetic.numerics.rules import gauss
from kinetic.results.run import ReportT, stack
from kinetic.results.variables import values_of
from kinetic.values.gaussians import Ageing, GaussianSum, shear_matrix
from kinetic.values.shapes import TINY
from kinetic.values.storage import record_values
from kinetic.velocity.moments import Moments
from kinetic.velocity.resolution import negativity

# The validation group `transients` would notice a change of any of these.
_NODES, _FIRST_PANEL, _GROWTH, _WIDEST = 6, 0.05, 0.3, 1.5
"""Panels of ages widen from a small to a large multiple of the fastest rate's time."""
_MOST_STRAIN = 100
"""Up to this strain a panel spans at most one unit of it, or the Gaussians would not overlap."""
_DEPTH, _DEEPEST = 25.0, 200.0
"""Ages end once e^−depth of f(0) is left, or where drag makes that infinite, e^−deepest of all."""
_NUDGE = 1e-6
"""The part of the fastest rate's time over which a line's rate of change is taken."""
_AGREEMENT = 3e-3
"""A sum whose pressure is further from the grid's was interpolated badly, and is not used."""
_REACH, _BOX = 1e-11, 0.8
"""The trusted speed ends where f falls to the first, or at the second times the extent."""


class History(NamedTuple):
    """The start of each species, how many sources it has, and a `log_line` for each step."""

    start: list[GaussianSum]
    sources: list[int]
    log: Array


def log_line(marcher: Marcher) -> Array:
    """The time, then what moves and feeds each species, then the rates of change of all that."""
    equation, unknowns, now = marcher.equation, marcher.unknowns, marcher.now
    line = _line(equation, now)
    fastest = now.state.shear_rate + equation.loss(now.state).max() + equation.friction.max()
    span = _NUDGE / (fastest + np.abs(now.slope.log_variance).max())
    nudged = Unknowns(*(x + span * slope for x, slope in zip(unknowns, now.slope, strict=True)))
    slopes = (_line(equation, equation(nudged, now.drive)) - line) / span
    return np.concatenate([[marcher.position.time], line, slopes])


def with_history(run: ReportT, equation: Equation, history: History, spans: Array) -> ReportT:
    """The run at these times since the start, with values that are right between the nodes."""
    grid, dim, shear = equation.grid, equation.grid.dim, equation.flow.drive
    # The columns of the log are the time, the `_line` of all species, and its rate of change.
    times = history.log[:, 0]
    lines, slopes = np.hsplit(history.log[:, 1:], 2)
    counts = [2 + count * (1 + dim * dim) for count in history.sources]
    ends = np.cumsum(counts)[:-1]
    species = list(zip(history.start, np.hsplit(lines, ends), np.hsplit(slopes, ends), strict=True))
    sums = [
        [_summed(one, _by_age(times, x, dx, span), shear, span) for one, x, dx in species]
        for span in spans
    ]
    terms = max(len(one.weights) for shapes in sums for one in shapes)
    records = []
    for shapes, f in zip(sums, run["f"].values, strict=True):
        found = [np.tensordot(one.weights, one.covariances, 1) for one in shapes]
        if not np.abs(found - Moments.of(grid, f).second).max() < _AGREEMENT:
            return run
        speeds = [one.reach(_REACH, dim, _BOX * grid.extent) for one in shapes]
        padded = [_padded(one, terms) for one in shapes]
        record = record_values(grid, padded, f, [TINY * 1e10] * len(shapes), speeds)
        record["negativity"] = (), negativity(values_of(record, "f"))
        records.append(record)
    return run.updated(stack(records))


def _padded(shape: GaussianSum, terms: int) -> GaussianSum:
    extra = 0, terms - len(shape.weights)
    covariances = np.pad(shape.covariances, [extra, (0, 0), (0, 0)], "edge")
    return GaussianSum(np.pad(shape.weights, extra), covariances)


def _line(equation: Equation, now: Evaluation) -> Array:
    """A line of the log: each species' drag and diffusion, and each source's rate and covariance."""
    line = []
    for motion, sources in zip(now.motions, equation.term.sources(now.state) or [], strict=True):
        line += [motion.drag, motion.diffusion]
        for source in sources:
            line += [source.rate, *source.covariance.ravel()]
    return np.array(line)


def _by_age(times: Array, lines: Array, slopes: Array, end: float) -> Callable[[Array], Array]:
    """Cubic interpolation of one species' lines, backwards from the time `end`."""
    from scipy.interpolate import CubicHermiteSpline

    ages = end - times[times <= end][::-1]
    past = slice(len(ages) - 1, None, -1)
    if len(ages) == 1:
        return lambda ages: np.broadcast_to(lines[0], (*np.shape(ages), lines.shape[1]))
    # Early steps may be lost in the rounding of a late end.
    distinct = np.diff(ages, prepend=-1) > 0
    return CubicHermiteSpline(ages[distinct], lines[past][distinct], -slopes[past][distinct])


def _summed(
    start: GaussianSum, line: Callable[[Array], Array], shear: float, span: float
) -> GaussianSum:
    """The distribution after `span`: its sources at all ages, and what is left of the start."""
    dim = start.covariances.shape[1]
    nodes, weights, partial = gauss(_NODES)
    # A line holds the drag, the diffusion, and then each source's rate and covariance.
    rates = slice(2, None, 1 + dim * dim)
    widths, panels = [], []
    age = lost = shrunk = blur = 0.0
    while age < span and lost - dim * max(shrunk, 0) < _DEPTH and lost < _DEEPEST:
        if np.exp(-2 * shrunk) * (1 + shear * age) ** 2 < np.exp(-_DEPTH) * blur:
            break  # Diffusion has made all older particles alike.
        here = line(np.array(age))
        rate = abs(here[0]) + here[1] + np.abs(here[rates]).sum()
        widest = min(_WIDEST / rate, max(1 / shear, age / _MOST_STRAIN))
        width = min(_FIRST_PANEL / (rate + shear) + _GROWTH * age, widest, span - age)
        widths.append(width)
        values = line(age + width * nodes)
        panels.append(values)
        drag = width * values[:, 0]
        kicks = 2 * width * np.maximum(values[:, 1], 0)
        blur += float(weights @ (kicks * np.exp(-2 * (shrunk + partial @ drag))))
        lost += float(width * weights @ values[:, rates].sum(1))
        shrunk += float(weights @ drag)
        age = span if width == span - age else age + width
    if not widths:
        return start
    values = np.array(panels)
    sources = values[..., 2:].reshape(len(widths), _NODES, -1, 1 + dim * dim)
    acting = values[..., 0], np.maximum(values[..., 1], 0), sources[..., 0].sum(-1)
    ageing = Ageing.along(np.array(widths), shear, np.array(acting), dim)
    born = ageing.of(sources[..., 0], sources[..., 1:].reshape(*sources.shape[:3], dim, dim))
    if age < span:  # All older particles count as one Gaussian.
        start = GaussianSum(np.ones(1), np.eye(dim)[None])
    strain = np.exp(-shrunk) * shear_matrix(shear * age, dim)
    left = strain @ start.covariances @ strain.T + ageing.whole_spread
    shares = np.append(born.weights, start.weights * np.exp(-lost))
    return GaussianSum(shares, np.concatenate([born.covariances, left]))
