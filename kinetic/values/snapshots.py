"""One distribution of a result, at one time or place and for one species, as a function of the velocity.

A snapshot gives values with their errors, whichever solver made it. It knows them from a stored `Shape`,
from the nodes of a grid alone, or from the mesh between walls.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.numerics.interpolation import transformed
from kinetic.numerics.panels import Panels
from kinetic.values.gaussians import AgedGaussians, GaussianSum
from kinetic.values.nodes import marginal_at_nodes
from kinetic.values.sampling import TOLERATED, Estimate, Nodal, along_any_axis
from kinetic.values.shapes import TINY, Shape, Table
from kinetic.velocity.conservation import unmapped
from kinetic.velocity.grid import Grid, speeds_on
from kinetic.velocity.moments import summed_over

_WIDTH = 2.0
"""Roughly the width of the tail across one component, in thermal speeds."""
_ROUGH, _ROUGH_ERROR = 5e-3, 0.1
"""With a floor above this share of the peak, single values in the bulk err by up to this much."""
_MARGIN = 1.3
"""Marginals integrate out to this multiple of the trusted speed."""
_LEAST_REACH = 5.0
"""For that purpose the trusted speed counts as at least this."""
_ABOVE_NEGATIVE = 30
"""Between walls, f may be noise up to this multiple of the size of its most negative value."""
_SAMPLES, _STORED_SAMPLES = 150, 36
"""The speeds that make a smooth curve. A stored shape is computed at fewer, and interpolated."""
NOISE = 0.5
"""A value whose estimated error exceeds this share of it is not drawn."""
_SHARP_CUSP, _CUSP_CELLS = 2.8, 1.0
"""Between walls, a cusp of a smaller exponent spoils the values within so many cells of it."""
_RAGGED, _RAGGED_IF_SMOOTHED = 0.02, 0.002
"""A panel whose polynomial ends in a term of this share of the peak holds a jump."""
_BLOCK = 4096


class Snapshot(ABC):
    """One distribution. In its methods, `targets` has velocities for each component, or None to
    integrate over it."""

    f: Array
    """The values at the nodes."""

    @property
    def blur(self) -> float:
        """The speed below which a cusp at V = 0 would be rounded off."""
        return 0.0

    @abstractmethod
    def at(self, points: Array) -> Estimate:
        """f at points[n, component]. It is NaN outside the box, where nothing is known."""

    @abstractmethod
    def marginal(self, targets: Sequence[Array | None]) -> Estimate:
        """The marginal distribution on the product of the `targets`."""

    @abstractmethod
    def at_nodes(self, kept: Sequence[int]) -> Array:
        """The marginal distribution of the `kept` components, at their nodes."""

    @abstractmethod
    def drawn(self, kept: Sequence[int]) -> tuple[list[Array], Estimate, float]:
        """For a figure: velocities, the marginal of the `kept` components there, and its noise level."""

    @abstractmethod
    def doubt(self, count: int, total: int) -> str:
        """The warning for so many values whose errors are more than is `TOLERATED`."""


@dataclass(frozen=True, eq=False)
class GridSnapshot(Snapshot):
    """A homogeneous distribution: from its stored `shape`, which holds down to `floor`, or its nodes."""

    grid: Grid
    f: Array
    trusted_speed: float
    shape: Shape | None
    floor: float
    origin: Grid | None = None
    """The grid on which f was computed, if it was then interpolated to `grid`."""

    def at(self, points: Array) -> Estimate:
        if self.shape is None:
            return self._bounded(self._nodal.at(points), np.linalg.norm(points, axis=1))
        points = np.clip(points, -1e100, 1e100)
        found = self._bounded(self._stored(self.shape.at(points)), np.linalg.norm(points, axis=1))
        known = found.within() | (np.abs(points).max(axis=1, initial=0) <= self.grid.nodes[-1])
        return found._replace(values=np.where(known, found.values, np.nan))

    def marginal(self, targets: Sequence[Array | None]) -> Estimate:
        kept = [v for v in targets if v is not None]
        if self.shape is None:
            return self._bounded(self._nodal.marginal(targets), speeds_on(kept))
        values = self.shape.marginal(targets, _MARGIN * max(self.trusted_speed, _LEAST_REACH))
        found = self._stored(values, _WIDTH ** (len(targets) - len(kept)))
        return self._bounded(found, speeds_on(kept))

    def at_nodes(self, kept: Sequence[int]) -> Array:
        summed = summed_over(self.f, [self.grid.weights] * self.grid.dim, kept)
        if self.shape is None or summed is self.f:
            return summed
        return marginal_at_nodes(self.grid, self._on(self.grid.nodes, kept).values, summed)

    def drawn(self, kept: Sequence[int]) -> tuple[list[Array], Estimate, float]:
        reach = self.trusted_speed
        halves = crowded(reach, _SAMPLES), crowded(reach, _STORED_SAMPLES)
        v, few = (np.append(-half[::-1], half) for half in halves)
        if self.shape is None or self.grid.dim == len(kept) or not reach > 0:
            found = self._on(v, kept)
        else:
            values, errors = self._on(few, kept)
            table = Table((few,) * len(kept), np.log(np.maximum(values, TINY)))
            # The error of a stored shape is a constant, plus a share of the value.
            share = (errors.flat[values.argmax()] - errors.min()) / values.max()
            values = np.exp(table.on_product([v] * len(kept)))
            found = Estimate(values, errors.min() + share * values)
        # The lowest contour closes within the trusted speed, and lies above all that is noise.
        rim = speeds_on([v] * len(kept)) >= reach
        limit = NOISE if self.rough else TOLERATED
        noise = found.errors[~rim & ~found.within(limit)].max(initial=0) / limit
        return [v] * len(kept), found, max(found.values[rim].max(initial=0), noise)

    def doubt(self, count: int, total: int) -> str:
        if self.rough:
            cause = "the grid is too coarse there"
            cure = "raise points or accuracy, and for the tail extent"
        else:
            cause = f"f is below {self.floor:.1e} there"
            cure = "raise accuracy, or set tails"
        return (
            f"{count} of {total} values may be noise, or over {TOLERATED:.0%} off: {cause}, or they "
            f"lie beyond the speed {self.trusted_speed:.3g}. Outside the box they are NaN. For better "
            f"ones, {cure}."
        )

    def _on(self, v: Array, kept: Sequence[int]) -> Estimate:
        return self.marginal([v if k in kept else None for k in range(self.grid.dim)])

    def mean_over_directions(self, speeds: Array) -> Estimate:
        """The mean of f on spheres of these radii. It is NaN beyond the trusted speed."""
        found = np.full((2, len(speeds)), np.nan)
        trusted = speeds <= self.trusted_speed
        if trusted.any():
            if self.shape is None:
                found[:, trusted] = self._nodal.mean_over_directions(speeds[trusted])
            else:
                values = self.shape.mean_over_directions(speeds[trusted], self.grid.dim)
                found[:, trusted] = self._stored(values, 0.0)
        return Estimate(*found)

    @property
    def blur(self) -> float:
        return 2 * (self.origin or self.grid).spacing if self.shape is None else 0.0

    @property
    def rough(self) -> bool:
        """Whether the grid misses even the gain, as that of a heavy species may."""
        return self.shape is None or self.floor > _ROUGH * self.f.max()

    @cached_property
    def _nodal(self) -> Nodal:
        # Interpolation empties the shortest waves, from which the errors of values are estimated.
        if self.origin is not None:
            computed = unmapped(self.f, self.origin, self.grid)
            if computed is not None:
                return Nodal(self.origin, computed)
        return Nodal(self.grid, self.f)

    def _stored(self, values: Array, width: float = 1.0) -> Estimate:
        values = values if self.f.min() < 0 else np.maximum(values, 0)
        errors = np.full(values.shape, TOLERATED * self.floor * width)
        if self.rough and (values.ndim > 1 or width == 1):
            errors += _ROUGH_ERROR * np.abs(values)
        return Estimate(values, errors)

    def _bounded(self, found: Estimate, speeds: Array) -> Estimate:
        if isinstance(self.shape, AgedGaussians | GaussianSum):  # The box does not limit these.
            return found
        return found._replace(errors=np.where(speeds > self.trusted_speed, np.inf, found.errors))


@dataclass(frozen=True, eq=False)
class MeshSnapshot(Snapshot):
    """The distribution at one place between walls, which holds down to this `share` of its peak.

    The polynomials of the mesh interpolate √f, which they follow much further into a tail than f itself.
    """

    nodes: Sequence[Array]
    weights: Sequence[Array]
    interpolation: Callable[[int, Array], Array]
    """Gives the matrix [target, node] along one component."""
    f: Array
    share: float
    cusp: float = math.inf
    """The exponent of the cusp that a drag makes at the mean velocity."""
    falling: Panels | None = None
    """The panels of v_y, if gravity moves the jump of f into one of them."""
    smoothed: bool = False
    """Whether the jump of f was carried over from wider panels, which leaves a weaker trace of it."""

    def at(self, points: Array) -> Estimate:
        root = np.sqrt(np.maximum(self.f, 0))
        values = np.empty(len(points))
        for start in range(0, len(points), _BLOCK):
            block = points[start : start + _BLOCK].T
            first, *others = (self.interpolation(k, v) for k, v in enumerate(block))
            found = np.tensordot(first, root, 1)
            for matrix in others:
                found = np.einsum("pk,pk...->p...", matrix, found)
            values[start : start + _BLOCK] = found**2
        for nodes, v in zip(self.nodes, points.T, strict=True):
            values[(v < nodes[0]) | (v > nodes[-1])] = np.nan
        return self._estimate(values, self.f, dict(enumerate(points.T)))

    def marginal(self, targets: Sequence[Array | None]) -> Estimate:
        kept = {k: v for k, v in enumerate(targets) if v is not None}
        f = self.at_nodes(list(kept))
        matrices = [self.interpolation(k, v) for k, v in kept.items()]
        beyond = [v != v.clip(self.nodes[k][0], self.nodes[k][-1]) for k, v in kept.items()]
        outside = along_any_axis(beyond)
        values = transformed(np.sqrt(np.maximum(f, 0)), matrices) ** 2
        places = dict(zip(kept, np.ix_(*kept.values()), strict=True))
        return self._estimate(np.where(outside, np.nan, values), f, places)

    def at_nodes(self, kept: Sequence[int]) -> Array:
        return summed_over(self.f, self.weights, kept)

    def drawn(self, kept: Sequence[int]) -> tuple[list[Array], Estimate, float]:
        f = self.at_nodes(kept)
        above = f > self._floor(f)
        if not above.any():
            raise InputError("f is too rough here to be drawn: raise accuracy.")
        spans: dict[int, Array] = {}
        for k, held in zip(kept, np.nonzero(above), strict=True):
            ends = self.nodes[k].take([held.min() - 1, held.max() + 1], mode="clip")
            # With an even number of samples, none lies on the jump at v_y = 0.
            spans[k] = np.linspace(ends[0], ends[1], 2 * _SAMPLES)
        found = self.marginal([spans.get(k) for k in range(self.f.ndim)])
        return list(spans.values()), found, self._floor(f)

    def doubt(self, count: int, total: int) -> str:
        places = []
        if self.cusp < _SHARP_CUSP:
            places.append(f"so near the mean velocity, where it has a cusp in |V|^{self.cusp:.2f}")
        if self.falling:
            places.append("so near a jump that a wall makes and gravity moves")
        places.append("so far in its tail")
        return (
            f"Some of these values of f lie {', or '.join(places)} that they may be off by over 10%, "
            "and outside the box they are NaN: ask for other velocities, or raise accuracy."
        )

    def _floor(self, f: Array) -> float:
        """The value below which f may be noise. Its negative values measure that too."""
        return float(max(self.share * f.max(), -_ABOVE_NEGATIVE * f.min()))

    def _estimate(self, values: Array, f: Array, places: dict[int, Array]) -> Estimate:
        """The `values` of `f` at the `places` along each component that it keeps, with their errors."""
        trusted = values > self._floor(f)
        if self.cusp + self.f.ndim - f.ndim < _SHARP_CUSP:  # Each integration smooths it.
            masses = self.at_nodes([0]) * self.weights[0]
            centre = masses @ self.nodes[0] / masses.sum()
            cell = np.interp(centre, self.nodes[0], self.weights[0])
            peculiar = [v - centre if k == 0 else v for k, v in places.items()]
            distances = np.sqrt(sum(v**2 for v in peculiar))
            trusted &= distances > _CUSP_CELLS * cell
        if self.falling and 1 in places:
            # Indexed [node of v_y, all other nodes].
            along = np.moveaxis(f, list(places).index(1), 0).reshape(len(self.falling), -1)
            limit = _RAGGED_IF_SMOOTHED if self.smoothed else _RAGGED
            ragged = np.abs(self.falling.last_terms(along)).max(axis=1) > limit * f.max()
            trusted &= ~ragged[self.falling.edges[1:-1].searchsorted(places[1])]
        return Estimate(values, np.where(trusted, 0.0, np.inf))


def crowded(reach: float, count: int) -> Array:
    """Speeds up to `reach` that crowd at 0, where f has its crease and its cusp."""
    return np.minimum(np.sinh(np.arcsinh(reach) * np.linspace(0, 1, count + 1)[1:] ** 1.5), reach)
