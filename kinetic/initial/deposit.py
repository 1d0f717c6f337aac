"""A smooth, positive distribution with the moments of a sample of velocities.

Each particle, at V from the mean, becomes a Gaussian about √(1 − h²) V with the covariance h²C, where C
is the sample's. That keeps C, and leaves a Gaussian unbiased at any h. So cross-validation can choose
a wide h that removes the noise, unless the sample has real structure. A factor exp(polynomial) then
restores the higher moments. None of this depends on the solver's grid.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.shape import Axes, InitialShape, require_temperature
from kinetic.initial.tabulated import from_table
from kinetic.numerics import Array
from kinetic.numerics.interpolation import along
from kinetic.velocity.matching import DEGREE, matched, polynomials

_MOST_CELLS = {2: 768, 3: 128}
"""The most cells along an axis of the table, which then takes some ten megabytes."""
_TRIAL_CELLS = {2: 256, 3: 64}
"""The cells along an axis on which the width is cross-validated, over ±`_TRIAL_RANGE`."""
_TRIAL_RANGE = 5.0
# A wider kernel would leave too little of the sample's own tail for its sixth moment.
_WIDEST = 0.6
# Cross-validation minimises the error of f, which leaves more noise than a grid resolves.
_OVERSMOOTHING = 1.4
_FASTEST = 20.0
"""No grid holds a particle beyond this many thermal speeds."""
_OUTLYING_ENERGY = 0.05
"""If such particles hold more of the energy than this, they are a mistake in the data."""

_DEGREE = 4
# With fewer particles, the noise in the moments up to that degree would make f rough.
_FEWEST = {2: 30, 3: 80}
_BATCH = 1 << 15


def from_particles(velocities: Array) -> InitialShape:
    """A smooth f about the mean velocity, with the sample's moments up to degree 4 and its ⟨V⁶⟩."""
    count, dim = velocities.shape
    v = velocities - velocities.mean(axis=0)
    covariance = v.T @ v / count
    require_temperature(covariance, f"The sample of {count} particles")
    width = np.sqrt(np.trace(covariance) / dim)
    covariance /= width**2
    v /= width
    v, doubts = _without_outliers(v, covariance)

    h = _bandwidth(v @ np.linalg.inv(np.linalg.cholesky(covariance)).T)
    axes, smooth = _smoothed(v, covariance, h)
    f = _tilted(axes, smooth, v, _DEGREE) if count >= _FEWEST[dim] else None
    if f is None:
        f = _tilted(axes, smooth, v, 2)
        doubts += (
            f"These {count} particles are too few, or their velocities too sharply bounded, for a smooth "
            "distribution to have their higher moments, so the start keeps only their pressure tensor: "
            "give more particles, or f as a function.",
        )
    if f is None:
        raise InputError(
            f"The sample of {count} particles is too narrow along some direction for any grid: give "
            "it a finite width along every one."
        )
    profile = from_table([width * nodes for nodes in axes], f)
    return replace(profile, doubts=doubts)


def _without_outliers(v: Array, covariance: Array) -> tuple[Array, tuple[str, ...]]:
    """The particles that a grid can hold, stretched to the covariance of all."""
    squares = np.einsum("pk,pk->p", v, v)
    outlying = squares > _FASTEST**2
    if not outlying.any():
        return v, ()
    finding = (
        f"{outlying.sum()} of the {len(v)} particles are faster than {_FASTEST:g} thermal speeds "
        f"(number {squares.argmax() + 1} of its species has {squares.max() ** 0.5:.3g})"
    )
    if squares[outlying].sum() > _OUTLYING_ENERGY * squares.sum():
        raise InputError(f"{finding}, and hold much of the energy: correct or remove them.")
    v = v[~outlying] - v[~outlying].mean(axis=0)
    own = np.linalg.cholesky(v.T @ v / len(v))
    wanted = np.linalg.cholesky(covariance)
    doubt = (
        f"{finding}. The start keeps their part of the pressure tensor, but not of higher moments."
    )
    return v @ (wanted @ np.linalg.inv(own)).T, (doubt,)


def _bandwidth(white: Array) -> float:
    """The h at which each half of a sample with C = 1 best predicts the other, by least squares."""
    dim = white.shape[1]
    step = 2 * _TRIAL_RANGE / _TRIAL_CELLS[dim]
    nodes = step * (np.arange(_TRIAL_CELLS[dim]) + 0.5) - _TRIAL_RANGE
    # The halves depend neither on the order of the rows, nor on a mirror image of each particle.
    first = np.floor(1e3 * np.abs(white).sum(axis=1)) % 2 == 0
    halves = np.array([_counts(half, [nodes] * dim) for half in (white[first], white[~first])])
    if min(first.sum(), (~first).sum()) < len(white) / 4:  # Few distinct velocities.
        halves[:] = halves.sum(axis=0)
    halves /= halves.sum(axis=tuple(range(1, dim + 1)), keepdims=True)

    def error(h: float) -> float:
        kernel = np.exp(-(np.subtract.outer(nodes, np.sqrt(1 - h * h) * nodes) ** 2) / (2 * h * h))
        kernel /= kernel.sum(axis=0)
        f = reduce(lambda g, axis: along(kernel, g, axis + 1), range(dim), halves)
        return float(np.sum(f * (f - 2 * halves[::-1])))

    best = min(np.geomspace(0.6 * step, _WIDEST, 10), key=error)
    return min(_OVERSMOOTHING * float(best), _WIDEST)


def _counts(v: Array, axes: Axes) -> Array:
    """The number of particles nearest to each of some evenly spaced nodes."""
    shape = tuple(len(nodes) for nodes in axes)
    cells = np.rint((v - [x[0] for x in axes]) / [x[1] - x[0] for x in axes]).astype(int).T
    flat = np.ravel_multi_index(cells, shape, mode="clip")
    return np.bincount(flat, minlength=int(np.prod(shape))).reshape(shape).astype(float)


def _smoothed(v: Array, covariance: Array, h: float) -> tuple[Axes, Array]:
    """The sum of the Gaussians, as the mass in each cell of a table that resolves them."""
    dim = v.shape[1]
    spread = np.diag(covariance) ** 0.5
    thickness = np.diag(np.linalg.inv(covariance)) ** -0.5
    farthest = np.maximum(v.max(axis=0), -v.min(axis=0))
    h = min(max(h, np.max(3 * (farthest + spread) / (_MOST_CELLS[dim] * thickness))), _WIDEST)
    limits = farthest + 6 * h * spread
    cells = np.minimum(8 * np.ceil(limits / (1.6 * h * thickness)), _MOST_CELLS[dim]).astype(int)
    steps = 2 * limits / cells
    axes = [step * (np.arange(n) - (n - 1) / 2) for step, n in zip(steps, cells, strict=True)]

    spectrum = np.fft.rfftn(_counts(np.sqrt(1 - h * h) * v, axes) / len(v))
    waves = [2 * np.pi * np.fft.fftfreq(n, step) for n, step in zip(cells, steps, strict=True)]
    k = np.ix_(*waves[:-1], np.abs(waves[-1][: cells[-1] // 2 + 1]))
    kernel = h * h * covariance - np.diag(steps**2) / 12  # The cells have smoothed a little.
    exponent = sum(kernel[i, j] * k[i] * k[j] for i, j in np.ndindex(dim, dim))
    f = np.fft.irfftn(spectrum * np.exp(-np.maximum(exponent, 0) / 2), cells, range(dim))
    return axes, np.where(f > max(1e-14 * f.max(), -2 * f.min()), f, 0)


def _tilted(axes: Axes, f: Array, v: Array, degree: int) -> Array | None:
    """`f` with the moments of the particles `v` up to this degree, or None if it cannot have them."""
    rows = polynomials(len(axes), degree, (6,) if degree > 2 else ())
    target = rows @ _sample_monomials(v, DEGREE).ravel()
    ones = [np.ones(len(x)) for x in axes]
    f, error = matched(axes, ones, f, rows, target, exponential=True)
    return f if error < 1e-9 else None


def _sample_monomials(v: Array, degree: int) -> Array:
    """⟨vx^a vy^b vz^c⟩ for all exponents up to `degree`."""
    dim = v.shape[1]
    table = np.zeros((degree + 1) ** dim)
    for start in range(0, len(v), _BATCH):
        batch = v[start : start + _BATCH].T
        powers = np.ones((dim, degree + 1, batch.shape[1]))
        for k in range(degree):
            powers[:, k + 1] = powers[:, k] * batch
        plane = powers[0] if dim == 2 else powers[0][:, None] * powers[1]
        table += (plane.reshape(-1, batch.shape[1]) @ powers[-1].T).ravel()
    return table.reshape((degree + 1,) * dim) / len(v)
