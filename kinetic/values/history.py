"""The values of a sheared f in time, where it starts from Gaussians and relaxes to Gaussians.

A Gaussian stays one along the characteristics. So f is what is left of the start, plus the sum of
its sources over all ages. The rates, covariances and motion are those that the steps on the grid
found: each step leaves one line in a log, and the lines are interpolated.
"""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from kinetic.equation import Equation, Evaluation, Unknowns
from kinetic.results.dataset import marked, stack
from kinetic.results.variables import label
from kinetic.values.gaussians import GaussianSum
from kinetic.values.quadrature import gauss
from kinetic.values.shapes import TINY
from kinetic.values.storage import record_values
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import Moments, gaussian

# The validation group `transients` would notice a change of any of these.
_NODES, _FIRST_PANEL, _GROWTH, _WIDEST = 6, 0.05, 0.3, 1.5
"""Panels of ages widen from a small to a large multiple of the fastest rate's time."""
_MOST_STRAIN = 100
"""Up to this strain a panel spans at most one unit of it, or the Gaussians would not overlap."""
_DEPTH, _DEEPEST = 25.0, 200.0
"""Ages end once e^−depth of f(0) is left, or where drag makes that infinite, e^−deepest of all."""
_NUDGE = 1e-6
"""The part of the fastest rate's time over which a line's rate of change is taken."""
_GAUSSIAN = 1e-7
"""A start counts as a Gaussian if it is this close to one, as a share of its peak."""
_AGREEMENT = 3e-3
"""A sum whose pressure is further from the grid's was interpolated badly, and is not used."""
_REACH, _BOX = 1e-11, 0.8


def gaussian_start(grid: Grid, f: Array) -> list[GaussianSum] | None:
    """Each species as one Gaussian, if all are, with the symmetry of shear."""
    covariances = Moments.of(grid, f).covariance
    covariances[:, 2:, :2] = covariances[:, :2, 2:] = 0
    for values, covariance in zip(f, covariances, strict=True):
        if not np.linalg.eigvalsh(covariance).min() > 0:
            return None
        if not np.abs(values - gaussian(grid, covariance)).max() < _GAUSSIAN * values.max():
            return None
    return [GaussianSum(np.ones(1), covariance[None]) for covariance in covariances]


def exact_monomials(shape: GaussianSum, degree: int) -> Array:
    """The table of a sum's moments, by Gauss–Hermite quadrature. It is right up to a total `degree`."""
    dim = shape.covariances.shape[1]
    nodes, weights = np.polynomial.hermite_e.hermegauss(degree // 2 + 1)
    index = np.indices((len(nodes),) * dim).reshape(dim, -1)
    variances, axes = np.linalg.eigh(shape.covariances)
    points = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ nodes[index]
    masses = np.outer(shape.weights, (weights / weights.sum())[index].prod(axis=0)).ravel()
    powers = points.swapaxes(0, 1).reshape(dim, -1, 1) ** np.arange(degree + 1)
    return np.einsum(
        "n,na,nb->ab" if dim == 2 else "n,na,nb,nc->abc", masses, *powers, optimize=True
    )


def log_line(equation: Equation, unknowns: Unknowns, now: Evaluation, time: float) -> Array:
    """The time, then what moves and feeds each species, then the rates of change of all that."""
    line = _line(equation, now)
    fastest = now.state.shear_rate + equation.loss(now.state).max() + equation.friction.max()
    span = _NUDGE / (fastest + np.abs(now.slope.log_variance).max())
    nudged = Unknowns(*(x + span * slope for x, slope in zip(unknowns, now.slope, strict=True)))
    return np.concatenate(
        [[time], line, (_line(equation, equation(nudged, now.drive)) - line) / span]
    )


def with_history(
    result: xr.Dataset,
    equation: Equation,
    now: Evaluation,
    start: Sequence[GaussianSum],
    log: Array,
    spans: Array,
) -> xr.Dataset:
    """The `result` at these times since the start, with values that are right between the nodes."""
    grid, dim = equation.grid, equation.grid.dim
    counts = [2 + len(one) * (1 + dim * dim) for one in equation.term.sources(now.state) or []]
    lines, slopes = (
        np.split(half, np.cumsum(counts)[:-1], 1) for half in np.split(log[:, 1:], 2, 1)
    )
    shear, stacks = now.state.shear_rate, result.f.values.reshape(len(spans), -1, *grid.shape)
    species = list(zip(start, lines, slopes, strict=True))
    sums = [
        [
            _summed(first, _by_age(log[:, 0], line, slope, span), shear, span)
            for first, line, slope in species
        ]
        for span in spans
    ]
    terms, records = max(len(one.weights) for shapes in sums for one in shapes), []
    for shapes, f in zip(sums, stacks, strict=True):
        found = [np.tensordot(one.weights, one.covariances, 1) for one in shapes]
        if not np.abs(found - Moments.of(grid, f).second).max() < _AGREEMENT:
            return result
        speeds = [one.reach(_REACH, dim, _BOX * grid.extent) for one in shapes]
        padded = [_padded(one, terms) for one in shapes]
        records.append(record_values(grid, padded, f, [TINY * 1e10] * len(shapes), speeds))
    variables = stack(records)
    if len(start) == 1:
        variables = {n: (("time", *dims[2:]), x[:, 0]) for n, (dims, x) in variables.items()}
    rows = variables["f"][1].reshape(len(spans), len(start), -1)
    variables["negativity"] = ("time",), np.maximum(-rows.min(2) / rows.max(2), 0).max(1)
    return label(marked(result.assign(variables)))


def _padded(shape: GaussianSum, terms: int) -> GaussianSum:
    extra = 0, terms - len(shape.weights)
    return GaussianSum(
        np.pad(shape.weights, extra), np.pad(shape.covariances, [extra, (0, 0), (0, 0)], "edge")
    )


def _line(equation: Equation, now: Evaluation) -> Array:
    """For each species its drag and diffusion, and for each source its rate and covariance."""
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
    distinct = (
        np.diff(ages, prepend=-1) > 0
    )  # Early steps may be lost in the rounding of a late end.
    return CubicHermiteSpline(ages[distinct], lines[past][distinct], -slopes[past][distinct])


def _summed(
    start: GaussianSum, line: Callable[[Array], Array], shear: float, span: float
) -> GaussianSum:
    """The distribution after `span`, from ever older panels of ages."""
    dim = start.covariances.shape[1]
    nodes, weights, partial = gauss(_NODES)
    identity = np.eye(dim)
    tilt = shear * np.outer(identity[0], identity[1])
    shares, covariances = [], []
    age, lost, shrunk, spread = 0.0, 0.0, 0.0, np.zeros((dim, dim))
    while age < span and lost - dim * max(shrunk, 0) < _DEPTH and lost < _DEEPEST:
        if (
            spread.any()
            and np.exp(-2 * shrunk) * (1 + shear * age) ** 2 < np.exp(-_DEPTH) * spread[1, 1]
        ):
            break  # Diffusion has made all older particles alike.
        here = line(np.array(age))
        rate = abs(here[0]) + here[1] + np.abs(here[2 :: 1 + dim * dim]).sum()
        widest = min(_WIDEST / rate, max(1 / shear, age / _MOST_STRAIN))
        width = min(_FIRST_PANEL / (rate + shear) + _GROWTH * age, widest, span - age)
        ages = age + width * nodes
        values = line(ages)
        drag, diffusion, sources = (
            values[:, 0],
            values[:, 1],
            values[:, 2:].reshape(_NODES, -1, 1 + dim * dim),
        )
        loss = sources[..., 0].sum(1)
        strain = identity - np.multiply.outer(ages, tilt)
        strain *= np.exp(-shrunk - width * partial @ drag)[:, None, None]
        kicks = (
            2 * width * np.maximum(diffusion, 0)[:, None, None] * (strain @ strain.swapaxes(1, 2))
        )
        born = sources[..., 1:].reshape(_NODES, -1, dim, dim)
        aged = strain[:, None] @ born @ strain.swapaxes(1, 2)[:, None]
        covariances.append(
            (aged + (spread + np.tensordot(partial, kicks, 1))[:, None]).reshape(-1, dim, dim)
        )
        surviving = width * weights * np.exp(-lost - width * partial @ loss)
        shares.append((sources[..., 0] * surviving[:, None]).ravel())
        age = span if width == span - age else age + width
        lost, shrunk = lost + float(width * weights @ loss), shrunk + float(width * weights @ drag)
        spread = spread + np.tensordot(weights, kicks, 1)
    if age < span:  # All older particles count as one Gaussian.
        start = GaussianSum(np.ones(1), identity[None])
    strain = np.exp(-shrunk) * (identity - age * tilt)
    shares.append(start.weights * np.exp(-lost))
    covariances.append(strain @ start.covariances @ strain.T + spread)
    return GaussianSum(np.concatenate(shares), np.concatenate(covariances))
