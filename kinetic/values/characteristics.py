"""A steady f from its gain Q⁺ and its rate of loss ν, which are smooth where f is not.

With the shear rate a and the drag γ, a particle at V had at the age s before the velocity
V(s) = e^(γs) (V_x + a s V_y, V_y, V_z), and

    f(V) = ∫ ds Q⁺(V(s)) exp(−∫₀^s [ν(V(s′)) − dγ] ds′).

This is positive, and has the crease at V_y = 0 and the cusp at V = 0 exactly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import Lagrange
from kinetic.numerics.rules import gauss, widening_panels
from kinetic.values.shapes import TINY, Shape, Table
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import speeds_on

_NODES = 5
"""The Gauss nodes on each panel of ages. The validation group `distribution` tests the numbers here."""
_FIRST_PANEL = 0.3
"""The first panel of ages, over the shortest time of the bulk. The tail is made of younger particles."""
_DEPTH = 16.0
"""Particles are followed back until they add under e^−depth to f."""
_BLOCK, _PLANE_BLOCK = 2048, 2**15
"""So many values are computed at once, which then fit the cache."""
_SPHERES, _CORE = 30, 0.05
"""The mean over directions is interpolated from so many spheres, beyond the speed `_CORE`."""
_SMOOTHING_POWER = 0.4
"""The mean over directions is smooth in this power of the speed."""
_LEAST_SPAN = 0.5
"""The spheres reach at least to this value of that power."""
_DEPTH_POWER = 0.7
"""The depth grows as this power of the refinement."""
_LOWEST_EXPONENT = -690
"""Smaller exponents would give denormal numbers, which are slow."""
_THIN_RIDGE_SPEED = 5.0
"""At a constant rate of loss, a mean over directions takes more of them beyond this speed."""
_FASTEST = 12.0
"""Hardly any particle is born faster than this, so a characteristic may end there."""
_SLOWEST = 1e-100
"""Slower particles count as this slow, which keeps the oldest age finite."""
_MOST_CONTRACTION = 300.0
"""The largest |γ|·s whose exponential, squared, is still a number."""

Sampler = Callable[[Array], tuple[Array, Array]]
"""A function of the ages that gives ln Q⁺ and ν along all characteristics, indexed [age, point]."""


@dataclass(frozen=True, eq=False)
class Characteristics(Shape):
    """A steady f, as the integral of its gain along the characteristics of its `motion`.

    Both tables have the same axes. A `refinement` above 1 takes more ages, for a far tail.
    """

    log_gain: Table
    loss: Table
    motion: Motion
    refinement: float = 1.0

    @property
    def isotropic(self) -> bool:
        return self.log_gain.radial

    def at(self, points: Array) -> Array:
        dim = points.shape[1]
        speeds = np.sqrt(np.sum(points**2, axis=1))
        f = np.empty(len(points))
        # Only slow points need old ages, so they share their blocks.
        moving = np.argsort(speeds, kind="stable")[np.count_nonzero(speeds == 0) :]
        for start in range(0, len(moving), _BLOCK):
            part = moving[start : start + _BLOCK]
            f[part] = self._integrate(self._scattered(points[part]), dim, speeds[part].min())
        if len(moving) < len(points):
            decay = self.least_loss - dim * self.motion.drag
            gain = math.exp(self.log_gain.at(np.zeros((1, dim)))[0])
            f[speeds == 0] = gain / decay if decay > 0 else math.inf
        return f

    def on_product(self, targets: Sequence[Array]) -> Array:
        if self.isotropic:
            return self._by_speed(speeds_on(targets), len(targets))
        dim = len(targets)
        x, y, *z = targets
        slowest = min(np.abs(v[v != 0]).min(initial=1.0) for v in targets)
        size = len(y) * max(len(x), *self.log_gain.values.shape) * self.log_gain.values[0, 0].size
        cuts = np.array_split(y, min(size // _PLANE_BLOCK + 1, len(y)))
        f = np.hstack([self._integrate(self._separated([x, v, *z]), dim, slowest) for v in cuts])
        f = f.reshape(len(y), len(x), *map(len, z)).swapaxes(0, 1)  # From [y, x, z] to [x, y, z].
        if all((v == 0).any() for v in targets):
            f[np.ix_(*(v == 0 for v in targets))] = self.at(np.zeros((1, dim)))
        return f

    def mean_over_directions(self, speeds: Array, dim: int) -> Array:
        if self.isotropic or len(speeds) <= _SPHERES:
            return Shape.mean_over_directions(self._for_integrals, speeds, dim)
        # The mean is smooth in this coordinate, so a few spheres give all the others.
        places = speeds**_SMOOTHING_POWER
        few = np.linspace(_CORE**_SMOOTHING_POWER, max(places.max(), _LEAST_SPAN), _SPHERES)
        known = self.mean_over_directions(few ** (1 / _SMOOTHING_POWER), dim)
        means = np.exp(Lagrange(few).matrix(places) @ np.log(np.maximum(known, TINY)))
        slow = speeds < _CORE
        if slow.any():
            means[slow] = Shape.mean_over_directions(self._for_integrals, speeds[slow], dim)
        return means

    def marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        whole = all(v is not None for v in targets)
        return Shape.marginal(self if whole else self._for_integrals, targets, reach)

    def cusp_exponent(self, dim: int) -> float:
        return cusp_exponent(self.least_loss, self.motion, dim)

    @cached_property
    def least_loss(self) -> float:
        """ν(0)."""
        return float(self.loss.at(np.zeros((1, len(self.loss.axes))))[0])

    @cached_property
    def _for_integrals(self) -> "Characteristics":
        """This shape with fewer ages, whose errors cancel in an integral over velocities."""
        if self.isotropic or self.loss.constant:
            return self
        return replace(self, refinement=max(self.refinement / 2, 1))

    @property
    def _ridge_speed(self) -> float:
        """Where fast particles are lost no sooner than slow ones, old ones make a thin ridge."""
        return _THIN_RIDGE_SPEED if self.loss.constant else super()._ridge_speed

    def _integrate(self, sample: Sampler, dim: int, slowest: float) -> Array:
        shear, drag, loss = self.motion.shear, self.motion.drag, self.least_loss
        nodes, weights, partial = gauss(_NODES)
        coarseness = 1 / self.refinement
        first = coarseness * _FIRST_PANEL / (loss + abs(shear) + abs(drag))
        widest = coarseness / abs(drag) if drag else math.inf
        depth = _DEPTH * self.refinement**_DEPTH_POWER
        oldest = oldest_age(loss, drag, dim, slowest, depth)
        f, spent = np.zeros(1), np.zeros(1)
        for start, width in zip(*widening_panels(first, coarseness, widest, oldest), strict=True):
            ages = start + width * nodes
            exponent, rates = sample(ages)
            exponent -= (width * partial) @ rates
            exponent += dim * drag * ages[:, None] - spent
            np.maximum(exponent, _LOWEST_EXPONENT, out=exponent)
            f = f + (width * weights) @ np.exp(exponent)
            spent = spent + (width * weights) @ rates
        return f

    def _scattered(self, points: Array) -> Sampler:
        def sample(ages: Array) -> tuple[Array, Array]:
            earlier = np.exp(self.motion.drag * ages)[:, None, None] * points
            earlier[..., 0] += self.motion.shear * ages[:, None] * earlier[..., 1]
            return self.log_gain.at(earlier), self.loss.at(earlier)

        return sample

    def _separated(self, targets: Sequence[Array]) -> Sampler:
        """At one age a plane of constant V_y maps onto another, so each axis takes one matrix."""
        x, y, *others = targets
        across, up, *depth = self.log_gain.interpolators
        tables = (self.log_gain, self.loss)
        slopes = np.array([table.slopes for table in tables])[..., None, None, None, None]
        fields = self._fields

        def planes(growth: Array) -> Array:
            """Indexed [field, age, V_y, node along x, V_z]."""
            heights = np.outer(growth, y)
            found = up.matrix(heights).reshape(heights.size, -1) @ fields
            found = found.reshape(2, len(growth), len(y) * len(across.nodes), -1)
            for axis, z in zip(depth, others, strict=True):
                found = found @ axis.matrix(np.outer(growth, z)).swapaxes(1, 2)
            found = found.reshape(2, len(growth), len(y), len(across.nodes), -1)
            excess = up.excess(heights)
            if excess.any():
                found += slopes[:, 1] * excess[..., None, None]
            for axis, z in zip(depth, others, strict=True):
                excess = axis.excess(np.outer(growth, z))
                if excess.any():
                    found += slopes[:, 2] * excess[:, None, None]
            return found

        still = None if self.motion.drag else planes(np.ones(1))

        def sample(ages: Array) -> tuple[Array, Array]:
            growth = np.exp(self.motion.drag * ages)
            shifted = x + self.motion.shear * np.outer(ages, y)[..., None]
            shifted *= growth[:, None, None]
            lines = planes(growth) if still is None else still
            if depth:
                found = across.matrix(shifted) @ lines
            else:  # A matrix would serve a single line.
                lines = np.broadcast_to(lines, (2, len(ages), *lines.shape[2:]))
                rows = lines.reshape(2, -1, len(across.nodes))
                found = across.interpolate(rows, shifted.reshape(-1, len(x)))
                found = found.reshape(2, *shifted.shape, 1)
            found += slopes[:, 0] * across.excess(shifted)[..., None]
            log_gain, loss = found
            return log_gain.reshape(len(ages), -1), loss.reshape(len(ages), -1)

        return sample

    @cached_property
    def _fields(self) -> Array:
        """Both tables, indexed [field, node along y, the other nodes]."""
        both = np.stack([self.log_gain.values, self.loss.values]).swapaxes(1, 2)
        return both.reshape(2, both.shape[1], -1)


def cusp_exponent(loss: float, motion: Motion, dim: int) -> float:
    """p, where f has a part in |V|^p at the origin, given ν(0). For p ≤ 0, f(0) is infinite."""
    if motion.diffusion > 0 or motion.drag <= 0:
        return math.inf
    return loss / motion.drag - dim


def oldest_age(loss: float, drag: float, dim: int, slowest: float, depth: float) -> float:
    """The age beyond which particles add under e^−depth to f at speeds above `slowest`.

    They are lost at a rate of at least `loss`, while `drag` packs the survivors closer.
    """
    decay = loss - dim * max(drag, 0.0)
    oldest = depth / decay if decay > 0 else math.inf
    if drag > 0:
        slowest = min(max(slowest, _SLOWEST), 1.0)
        oldest = min(oldest, math.log(_FASTEST / slowest) / drag + depth / loss)
    return min(oldest, _MOST_CONTRACTION / abs(drag)) if drag else oldest


def settled_age(drag: float, diffusion: float, depth: float) -> float:
    """The age at which drag and diffusion have erased all but e^−depth of a particle's origin."""
    if not (drag > 0 and diffusion > 0):
        return math.inf
    core = math.sqrt(diffusion / drag)
    return (math.log(_FASTEST / min(max(core, _SLOWEST), 1.0)) + depth) / drag
