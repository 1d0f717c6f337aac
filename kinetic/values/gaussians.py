"""Distributions that are sums of Gaussians.

Shear, drag and diffusion keep a Gaussian Gaussian. So a steady f that relaxes to Gaussians is the
sum of its sources over all ages, which is right in the relative sense at any velocity.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinetic.models.term import Source
from kinetic.numerics import Array
from kinetic.numerics.rules import gauss, widening_panels
from kinetic.values.characteristics import cusp_exponent, oldest_age, settled_age
from kinetic.values.shapes import Shape
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import speeds_on

# Far out, f comes from a range of ages that is as narrow as 1/|V| of their mean.
_NODES, _FIRST_PANEL, _GROWTH = 8, 0.01, 0.25
_CROSSINGS, _MOST_PARTS = 7.0, 400
"""A panel is split until it spans this many standard deviations of the sharpest peak."""
SHALLOW = 16.0
"""Values are right down to e^−SHALLOW unless more is asked, which costs more ages."""
_DEPTH = 25.0
"""Particles are followed back until they add under e^−depth to f."""
_HEIGHTS = 40
"""The Gauss nodes in V_z/|V| for a mean over directions, enough for the ridge of sheared BGK."""
_DEEPEST = 700.0
"""e^−700 is about the smallest normal number."""
_BLOCK = 2**15
"""How many exponentials are held at once."""
_STEP = 1e-4
"""The step of the centred difference that stands for a derivative."""
_NARROWEST, _SPACING = 0.35, 0.5
"""The least variance of a fit, and a measure of the gaps: these give 1e-5 for the cooling state."""
_SAMPLES = 600
_WIDEST_PANEL = 1.5
"""The widest panel of ages, in units of the time of the drag."""
_SPLIT_MARGIN = 5
"""Panels are split up to the age that adds e^−margin of the smallest value that is wanted."""
_NEAR_ORIGIN = 1e12
"""The origin takes the ages of a speed that is this many times less than the least other one."""


@dataclass(frozen=True, eq=False)
class GaussianSum(Shape):
    """Σ weight·Gaussian, with zero means, and V_z independent of the other components."""

    weights: Array
    covariances: Array

    def at(self, points: Array) -> Array:
        blocks = self._terms(dict(enumerate(points.T)))
        return np.concatenate([*(np.sign(self.weights) @ terms for terms in blocks), []])

    def on_product(self, targets: Sequence[Array]) -> Array:
        return self.marginal(targets, math.inf)

    def marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        kept = {k: v for k, v in enumerate(targets) if v is not None}
        shape = [len(v) for v in kept.values()]
        lines = np.sign(self.weights)[:, None]  # Indexed [term, V_z].
        if len(kept) > 1 and 2 in kept:
            variance = self.covariances[:, 2, 2, None]
            vz = kept.pop(2)
            exponents = -(vz**2 / variance + np.log(2 * np.pi * variance)) / 2
            lines = lines * np.exp(np.maximum(exponents, -_DEEPEST))
        mesh = np.meshgrid(*kept.values(), indexing="ij")
        blocks = self._terms({k: v.ravel() for k, v in zip(kept, mesh, strict=True)})
        return np.concatenate([terms.T @ lines for terms in blocks]).reshape(shape)

    def mean_over_directions(self, speeds: Array, dim: int) -> Array:
        """Over a circle in the plane of shear, the mean of a Gaussian is a Bessel function."""
        from scipy.special import i0e

        xx, xy, yy, zz = (self.covariances[:, i, j] for i, j in ((0, 0), (0, 1), (1, 1), (-1, -1)))
        wide = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
        narrow = (xx - xy / yy * xy) * (yy / wide)
        sizes = np.log(np.maximum(np.abs(self.weights), 1e-320))
        sizes -= np.log(2 * np.pi * np.array([wide, narrow, zz][:dim])).sum(axis=0) / 2
        if dim == 3:
            sines, weights, _ = gauss(_HEIGHTS)
        else:
            sines, weights = np.zeros(1), np.ones(1)
        means = np.empty(len(speeds))
        for k, speed in enumerate(speeds):
            heights = (speed * sines[:, None]) ** 2
            with np.errstate(over="ignore"):
                exponents = sizes - (speed**2 - heights) / (2 * wide) - heights / (2 * zz)
                rings = i0e((speed**2 - heights) * (0.25 / narrow - 0.25 / wide))
            terms = np.exp(np.maximum(exponents, -_DEEPEST)) * rings
            means[k] = weights @ terms @ np.sign(self.weights)
        return means

    def _terms(self, components: dict[int, Array]) -> Iterator[Array]:
        """|weight| times each Gaussian's marginal in these components, in blocks of [term, point]."""
        tensor = self.covariances
        variances = {k: tensor[:, k, k] for k in components}
        tilted = 0 in components and 1 in components
        if tilted:  # At a given V_y, V_x has the mean slope·V_y.
            slope = tensor[:, 0, 1] / tensor[:, 1, 1]
            variances[0] = variances[0] - slope * tensor[:, 0, 1]
        sizes = np.log(np.maximum(np.abs(self.weights), 1e-320))
        sizes -= np.sum(np.log(2 * np.pi * np.array(list(variances.values()))), axis=0) / 2
        factors = [sizes, *(-0.5 / variances[k] for k in components)]
        products = [np.ones(len(components[min(components)])), *(v**2 for v in components.values())]
        if tilted:
            factors += [slope / variances[0], -0.5 * slope**2 / variances[0]]
            products += [components[0] * components[1], components[1] ** 2]
        form = np.array(factors).T.copy()  # Indexed [term, monomial].
        monomials = np.array(products)  # Indexed [monomial, point].
        step = max(_BLOCK // len(form), 1)
        for start in range(0, monomials.shape[1], step):
            with np.errstate(over="ignore", invalid="ignore"):
                exponents = form @ monomials[:, start : start + step]
            # Denormal numbers are slow, and an overflow has left NaN or inf where the term is 0.
            exponents[~(np.abs(exponents) < _DEEPEST)] = -_DEEPEST
            yield np.exp(exponents, out=exponents)


@dataclass(frozen=True, eq=False)
class AgedGaussians(Shape):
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
        deep = np.abs(f) < math.exp(-SHALLOW)
        if self.motion.shear and deep.any():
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

    def mean_over_directions(self, speeds: Array, dim: int) -> Array:
        if self.isotropic:
            return super().mean_over_directions(speeds, dim)
        # The mean has no sharp peak in the age.
        means = self._aged(speeds, 0.0).mean_over_directions(speeds, dim)
        return self._with_origin(means, speeds == 0, dim)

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
        loss = float(self.rates.sum())
        dim = self.covariances.shape[1]
        if not (shear or drag or diffusion):
            return GaussianSum(self.rates / loss, self.covariances)
        core = math.sqrt(diffusion / drag) if diffusion > 0 and drag > 0 else 0.0
        slowest = max(speeds.min(initial=1.0), core)
        if not slowest:
            slowest = speeds[speeds > 0].min(initial=1.0) / _NEAR_ORIGIN
        depth = min(_DEPTH + min(speeds.max(initial=0.0), _DEEPEST) ** 2 / 2, _DEEPEST)
        oldest = oldest_age(loss, drag, dim, min(slowest, 1.0), depth)
        settled = settled_age(drag, diffusion, _DEPTH)
        oldest = min(oldest, settled)
        first = _FIRST_PANEL / (loss + abs(shear) + abs(drag))
        widest = _WIDEST_PANEL / abs(drag) if drag else math.inf
        starts, widths = widening_panels(first, _GROWTH, widest, oldest)
        # Shear sweeps a characteristic across the source, and the sooner the larger its V_y is.
        plane = self.covariances[:, :2, :2]
        slenderness = np.max(plane[:, 1, 1] / np.sqrt(np.linalg.det(plane)))
        crossings = widths * abs(shear) * slenderness * math.sqrt(2 * fallen) / _CROSSINGS
        young = starts < oldest_age(loss, drag, dim, min(slowest, 1.0), fallen + _SPLIT_MARGIN)
        parts = np.where(young, np.clip(np.ceil(crossings), 1, _MOST_PARTS), 1).astype(int)
        widths = np.repeat(widths / parts, parts)
        rates = np.multiply.outer([drag, diffusion, loss], np.ones((len(widths), _NODES)))
        ageing = Ageing.along(widths, shear, rates, dim)
        if oldest == settled:  # All who are older have the last covariance too.
            ageing.survivors[-1, -1] += math.exp(-loss * widths.sum()) / loss
        return ageing.of(self.rates, self.covariances)


class Ageing(NamedTuple):
    """What shear, drag, diffusion and loss have done to Gaussians that were born some time ago.

    A covariance C has become strain·C·strainᵀ + spread. The arrays are indexed [panel, age, ...], for
    the nodes of a Gauss rule on each panel of ages.
    """

    strain: Array
    spread: Array
    survivors: Array
    """The share that is left, times the weight of the rule."""
    whole_spread: Array
    """The spread at the end of the last panel."""

    @classmethod
    def along(cls, widths: Array, shear: float, rates: Array, dim: int) -> "Ageing":
        """The ageing over panels of these `widths`, with the drag, diffusion and loss that held at
        each age."""
        drag, diffusion, loss = rates
        _, weights, partial = gauss(drag.shape[1])

        def integral(rates: Array) -> Array:
            """The integral from the age 0 to each age."""
            found = np.einsum("pmn,pn...->pm...", widths[:, None, None] * partial, rates)
            panels = np.einsum("p,n,pn...->p...", widths, weights, rates)
            found[1:] += np.cumsum(panels, axis=0)[:-1, None]
            return found

        strain = shear_matrix(shear * integral(np.ones(drag.shape)), dim)
        strain *= np.exp(-integral(drag))[..., None, None]
        kicks = 2 * diffusion[..., None, None] * (strain @ strain.swapaxes(2, 3))
        areas = np.outer(widths, weights)
        survivors = areas * np.exp(-integral(loss))
        return cls(strain, integral(kicks), survivors, np.tensordot(areas, kicks))

    def of(self, rates: Array, covariances: Array) -> GaussianSum:
        """The sum over all ages of sources, indexed [source], or [panel, age, source] if they vary."""
        strain = self.strain[:, :, None]
        aged = strain @ covariances @ strain.swapaxes(3, 4) + self.spread[:, :, None]
        shares = self.survivors[..., None] * rates
        return GaussianSum(shares.ravel(), aged.reshape(-1, *aged.shape[-2:]))


def shear_matrix(strain: Array | float, dim: int) -> Array:
    """The matrices that take V to V − strain·V_y x̂."""
    identity = np.eye(dim)
    return identity - np.multiply.outer(strain, np.outer(identity[0], identity[1]))


def first_order_sources(rate: float, variance: float, covariance: Array) -> list[Source]:
    """A Maxwellian, times the quadratic polynomial that gives it this covariance.

    That is the Gaussian of this covariance, expanded to first order about the Maxwellian.
    """
    base = variance * np.eye(len(covariance))
    mean = np.zeros(len(covariance))
    step = _STEP * (covariance - base)
    pair = [Source(sign * rate / (2 * _STEP), mean, base + sign * step) for sign in (1, -1)]
    return [Source(rate, mean, base), *pair]


def fitted_sources(
    rate: float, log_f: Callable[[Array], Array], reach: float, dim: int
) -> tuple[list[Source], float]:
    """Maxwellians that add up to an isotropic f up to the speed `reach`, and their relative error."""
    speeds = np.sinh(np.linspace(0, math.asinh(reach), 2 * _SAMPLES))
    target = log_f(speeds)
    # A Maxwellian serves where its slope is that of ln f.
    widest = 2 * np.max(-np.diff(speeds**2)[_SAMPLES:] / np.diff(2 * target)[_SAMPLES:])
    ratio = 1 + _SPACING * math.sqrt(math.log(widest) / (target[0] - target[-1]))
    variances = np.geomspace(_NARROWEST, widest, math.ceil(math.log(widest / _NARROWEST, ratio)))
    terms = -(speeds[:, None] ** 2) / (2 * variances) - dim / 2 * np.log(2 * np.pi * variances)
    terms -= target[:, None]
    scales = terms.max(axis=0)
    design = np.exp(terms - scales)
    weights = np.linalg.lstsq(design[::2], np.ones(_SAMPLES), rcond=1e-11)[0]
    error = float(np.abs(design @ weights - 1).max())
    pairs = zip(weights * np.exp(-scales), variances, strict=True)
    return [Source(rate * w, np.zeros(dim), v * np.eye(dim)) for w, v in pairs], error


def exact_monomials(shape: GaussianSum, degree: int) -> Array:
    """The table of a sum's moments, by Gauss–Hermite quadrature. It is right up to a total `degree`."""
    dim = shape.covariances.shape[1]
    nodes, weights = np.polynomial.hermite_e.hermegauss(degree // 2 + 1)
    index = np.indices((len(nodes),) * dim).reshape(dim, -1)
    variances, axes = np.linalg.eigh(shape.covariances)
    points = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ nodes[index]
    masses = np.outer(shape.weights, (weights / weights.sum())[index].prod(axis=0)).ravel()
    # The points are indexed [term, component, node], and their powers [component, point, exponent].
    powers = points.swapaxes(0, 1).reshape(dim, -1, 1) ** np.arange(degree + 1)
    indices = "n,na,nb->ab" if dim == 2 else "n,na,nb,nc->abc"
    return np.einsum(indices, masses, *powers, optimize=True)
