"""Accurate, positive values of a steady f that relaxes to Gaussians.

Stencils give such an f its moments to many digits, but ripple around its cusp at V = 0. Along the
flow's characteristics, though, a Gaussian stays Gaussian. So f is the sum of its sources over all
ages, with the rates, covariances and flow that the grid solution found.
"""

import numpy as np
from scipy.special import exprel

from kinetic.models.term import Source
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.matching import DEGREE, match_moments, reported
from kinetic.velocity.moments import grid_monomials

_PANELS, _NODES, _OLDEST = 64, 6, 32.0


def sweep_characteristics(grid: Grid, motion: Motion, sources: list[Source], f: Array) -> Array:
    """New values for the steady grid solution `f`, with the same moments."""
    rate = sum(source.rate for source in sources)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    root = ((np.arange(_PANELS)[:, None] + (nodes + 1) / 2) / _PANELS).ravel()
    ages = _OLDEST / rate * root**2
    survival = np.tile(weights, _PANELS) * root * np.exp(-rate * ages)
    survival /= survival.sum()
    values = np.zeros(grid.shape)
    for source in sources:
        values += _superpose(
            grid, _aged(source.covariance, motion, ages), source.rate / rate * survival
        )
    # The nodes cannot integrate the cusp, so those next to it take the mass that is missing.
    middle = (slice((grid.points - 1) // 2, grid.points // 2 + 1),) * grid.dim
    central = float(np.sum(values[middle] * grid.volumes[middle]))
    values[middle] *= max(1 + (1 - float(grid.integrate(values))) / central, 0.1)
    return match_moments(grid, values, reported(grid_monomials(grid, f, DEGREE), grid.dim))


def cusp_exponent(dim: int, motion: Motion, sources: list[Source]) -> float:
    """p, where f has a part in |V|^p at the origin. For p ≤ 0, f(0) is infinite."""
    if motion.diffusion > 0 or motion.drag < 1e-9:
        return np.inf
    return sum(source.rate for source in sources) / motion.drag - dim


def _aged(covariance: Array, motion: Motion, ages: Array) -> Array:
    identity = np.eye(len(covariance))
    strain = identity - np.multiply.outer(motion.shear * ages, np.outer(identity[0], identity[1]))
    # Ages too old to matter must not overflow either.
    shrinking = np.clip(-2 * motion.drag * ages, -60, 60)
    spread = 2 * motion.diffusion * ages * exprel(shrinking)
    sheared = strain @ covariance @ strain.swapaxes(1, 2)
    return np.exp(shrinking)[:, None, None] * sheared + np.multiply.outer(spread, identity)


def _superpose(grid: Grid, covariances: Array, weights: Array) -> Array:
    """Σ weight·Gaussian, where V_z is independent of the other two components."""
    v, (xx, xy, yy) = (
        grid.nodes,
        (covariances[:, i, j, None, None] for i, j in ((0, 0), (0, 1), (1, 1))),
    )
    planes = _normal(v, yy) * _normal(v[:, None] - xy / yy * v, xx - xy**2 / yy)
    planes = planes.reshape(len(planes), -1)
    if grid.dim == 2:
        return (weights @ planes).reshape(grid.shape)
    lines = _normal(v, covariances[:, 2, 2, None])
    return (planes.T @ (weights[:, None] * lines)).reshape(grid.shape)


def _normal(v: Array, variance: Array) -> Array:
    # The floor keeps products of three factors clear of denormal numbers, which are slow.
    return np.exp(-np.minimum(v**2 / (2 * variance), 200)) / np.sqrt(2 * np.pi * variance)
