"""Distributions that are sums of Gaussians.

Shear, drag and diffusion keep a Gaussian Gaussian. So a steady f that relaxes to Gaussians is the
sum of its sources over all ages, which is right in the relative sense at any velocity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinetic.values.characteristics import cusp_exponent
from kinetic.values.quadrature import gauss, oldest_age, panels
from kinetic.values.shapes import Shape
from kinetic.values.table import speeds_on
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array

# Far out, f comes from a range of ages that is as narrow as 1/|V| of their mean.
_NODES, _FIRST_PANEL, _GROWTH = 8, 0.01, 0.25
_CROSSINGS, _MOST_PARTS = 7.0, 400
"""A panel is split until it spans this many standard deviations of the sharpest peak."""
SHALLOW = 16.0
_DEPTH = 25.0
_DEEPEST = 700.0
_BLOCK = 2**17
"""How many exponentials are held at once."""


@dataclass(frozen=True, eq=False)
class GaussianSum(Shape):
    """Σ weight·Gaussian, with zero means, and V_z independent of the other components."""

    weights: Array
    covariances: Array

    def at(self, points: Array) -> Array:
        step = max(_BLOCK // len(self.weights), 1)
        blocks = (points[k : k + step].T for k in range(0, len(points), step))
        return np.concatenate([*(self._sum(self._exponents(*v)) for v in blocks), []])

    def on_product(self, targets: Sequence[Array]) -> Array:
        return self.marginal(targets, math.inf)

    def marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        x, y, z = (*targets, None)[:3]
        shape = [len(v) for v in targets if v is not None]
        if x is not None and y is not None:
            x, y = np.repeat(x, len(y)), np.tile(y, len(x))
        count = math.prod(shape) // (1 if z is None else len(z))
        lines = np.ones((len(self.weights), 1)) if z is None else _exp(self._exponents(z=z))
        step = max(_BLOCK // len(self.weights), 1)
        blocks = []
        for start in range(0, count, step):
            plane = [None if v is None else v[start : start + step] for v in (x, y)]
            blocks.append(self._terms(self._exponents(*plane)).T @ lines)
        return np.concatenate(blocks).reshape(shape)

    def _exponents(
        self, x: Array | None = None, y: Array | None = None, z: Array | None = None
    ) -> Array:
        """The logarithm of each Gaussian's marginal in the given components, by [term, point]."""
        tensor = self.covariances[..., None]
        total = np.zeros((len(tensor), 1))
        if x is not None and y is not None:
            slope = tensor[:, 0, 1] / tensor[:, 1, 1]
            total = _log_normal(x - slope * y, tensor[:, 0, 0] - slope * tensor[:, 0, 1])
        elif x is not None:
            total = _log_normal(x, tensor[:, 0, 0])
        for k, v in ((1, y), (2, z)):
            total = total if v is None else total + _log_normal(v, tensor[:, k, k])
        return total

    def _terms(self, exponents: Array) -> Array:
        sizes = np.log(np.maximum(np.abs(self.weights), 1e-320))[:, None]
        return np.sign(self.weights)[:, None] * _exp(exponents + sizes)

    def _sum(self, exponents: Array) -> Array:
        return self._terms(exponents).sum(axis=0)

    def _directions(self, dim: int) -> tuple[int, int]:
        return (64, 1) if dim == 2 else (24, 24)


@dataclass(frozen=True, eq=False)
class Gaussians(Shape):
    """The steady state of Σ rate·(Gaussian − f) in a `motion`. Some rates may be negative.

    `at` takes as many ages as its points need. Values on a product are right down to
    exp(−SHALLOW·`refinement`), and roughly right below that.
    """

    rates: Array
    covariances: Array
    motion: Motion
    refinement: float = 1.0

    @property
    def isotropic(self) -> bool:
        spherical = self.covariances[:, :1, :1] * np.eye(self.covariances.shape[1])
        return not self.motion.shear and np.allclose(self.covariances, spherical, 0, 1e-12)

    def at(self, points: Array) -> Array:
        speeds = np.sqrt(np.sum(points**2, axis=1))
        f = self._aged(speeds, SHALLOW).at(points)
        if self.motion.shear and (deep := np.abs(f) < math.exp(-SHALLOW)).any():
            fallen = -math.log(max(np.abs(f[deep]).min(), math.exp(-_DEEPEST)))
            f[deep] = self._aged(speeds[deep], fallen).at(points[deep])
        return self._with_origin(f, speeds == 0, points.shape[1])

    def on_product(self, targets: Sequence[Array]) -> Array:
        return self.marginal(targets, math.inf)

    def marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        kept = [v for v in targets if v is not None]
        speeds = speeds_on(kept)
        f = self._aged(speeds, SHALLOW * self.refinement).marginal(targets, reach)
        # Shear spreads the old particles along V_x, so only f itself has a simple value at 0.
        if len(kept) == len(targets):
            return self._with_origin(f, speeds == 0, len(kept))
        if self.cusp_exponent(len(kept)) <= 0:
            f[speeds == 0] = math.inf
        return f

    def cusp_exponent(self, dim: int) -> float:
        return cusp_exponent(float(self.rates.sum()), self.motion, dim)

    def _with_origin(self, f: Array, origin: Array, dim: int) -> Array:
        if origin.any() and not self.motion.diffusion:
            decay = self.rates.sum() - dim * self.motion.drag
            gain = self.rates @ np.linalg.det(2 * np.pi * self.covariances) ** -0.5
            f[origin] = gain / decay if decay > 0 else math.inf
        return f

    def _aged(self, speeds: Array, fallen: float) -> GaussianSum:
        """The sum over as many ages as these speeds need, for values down to exp(−`fallen`)."""
        shear, drag, diffusion = self.motion.shear, self.motion.drag, self.motion.diffusion
        loss, dim = float(self.rates.sum()), self.covariances.shape[1]
        if not (shear or drag or diffusion):
            return GaussianSum(self.rates / loss, self.covariances)
        core = math.sqrt(diffusion / drag) if diffusion > 0 and drag > 0 else 0.0
        slowest = max(speeds.min(initial=1.0), core) or speeds[speeds > 0].min(initial=1.0) / 1e12
        depth = min(_DEPTH + min(speeds.max(initial=0.0), _DEEPEST) ** 2 / 2, _DEEPEST)
        oldest = oldest_age(loss, drag, dim, min(slowest, 1.0), depth)
        first = _FIRST_PANEL / (loss + abs(shear) + abs(drag))
        widest = 1.5 / abs(drag) if drag else math.inf
        starts, widths = np.array(list(panels(first, _GROWTH, widest, oldest))).T
        # Shear sweeps a characteristic across the source, and the sooner the larger its V_y is.
        plane = self.covariances[:, :2, :2]
        slenderness = np.max(plane[:, 1, 1] / np.sqrt(np.linalg.det(plane)))
        crossings = widths * abs(shear) * slenderness * math.sqrt(2 * fallen) / _CROSSINGS
        young = starts < oldest_age(loss, drag, dim, min(slowest, 1.0), fallen + 5)
        parts = np.clip(np.ceil(crossings * young), 1, _MOST_PARTS).astype(int)
        widths = np.repeat(widths / parts, parts)[:, None]
        starts = np.cumsum(widths)[:, None] - widths
        nodes, weights, partial = gauss(_NODES)
        ages = starts + widths * nodes

        identity = np.eye(dim)
        strain = identity - np.multiply.outer(shear * ages, np.outer(identity[0], identity[1]))
        strain *= np.exp(-drag * ages)[..., None, None]
        kicks = 2 * diffusion * widths[..., None, None] * (strain @ strain.swapaxes(2, 3))
        whole = np.einsum("n,pnij->pij", weights, kicks)
        spread = np.einsum("mn,pnij->pmij", partial, kicks)
        spread[1:] += np.cumsum(whole, axis=0)[:-1, None]
        aged = strain @ self.covariances[:, None, None] @ strain.swapaxes(2, 3) + spread
        shares = np.multiply.outer(self.rates, widths * weights * np.exp(-loss * ages))
        return GaussianSum(shares.ravel(), aged.reshape(-1, dim, dim))

    def _directions(self, dim: int) -> tuple[int, int]:
        return (64, 1) if dim == 2 else (24, 24)


def _log_normal(v: Array, variance: Array) -> Array:
    with np.errstate(over="ignore"):
        return v**2 * (-0.5 / variance) - np.log(2 * np.pi * variance) / 2


def _exp(exponents: Array) -> Array:
    """The exponential, and 0 in place of denormal numbers, which are slow."""
    values = np.zeros(exponents.shape)
    return np.exp(exponents, out=values, where=exponents > -_DEEPEST)
