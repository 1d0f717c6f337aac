"""The gain and the frequency of hard-sphere collisions, with a small relative error in the tail.

Along a contact direction, a particle at s′ that meets a partner at s′ − u lands at s = s′ − p·u.
With w the velocity across that direction, and F the integral of f over w, the direction adds

    Q⁺(s, w) = ∫ ds′ |u| |du/ds′| f(s′, w) F(s′ − u),        ν(s) = ∫ dr |s − r| F(r).

Every term of these sums is positive, and only logarithms are interpolated. Unlike the operator in
weak form, this one can use a stretched grid, and conserves nothing exactly.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from kinetic.collision.lines import ramp
from kinetic.collision.operator import Directions, Pair
from kinetic.collision.reflection import Reflection, Sampling, exponential
from kinetic.numerics import Array
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import PLANAR

_LAW_SAMPLES = 4096
"""The speeds at which a law of restitution is inverted. Their spacing is about 0.4%."""
_CORE = 5
"""The radius, in central cells, over which the mass of a cusp is spread."""


class LogarithmicGain:
    """The gain and the collision frequency of a single dilute gas in uniform shear, from ln f.

    The density is 1, the grid has an even number of points, and `counts` is (azimuths, elevations).
    """

    def __init__(self, grid: Grid, counts: tuple[int, int], pair: Pair) -> None:
        self._grid = grid
        self._half = grid.points // 2
        self._directions = Directions.product(grid.dim, counts, PLANAR.on(grid))
        self._tilts = [Reflection(grid, angle) for angle in self._directions.elevations]
        jumps = grid.nodes - grid.nodes[:, None]
        approach, stretching = _approach(pair, jumps, grid.weights)
        self._loss = pair.rate * _distances(grid) * grid.weights
        self._gain = self._loss * stretching
        self._partners = Sampling(grid, grid.nodes - approach)
        self._core = _unit_mass(grid)

    def __call__(
        self, log_f: Array, threads: int = 1, tick: Callable[[], None] = lambda: None
    ) -> tuple[Array, Array]:
        """ln Q⁺ and ν. `tick` is called after each azimuth."""
        if self._grid.dim == 3:
            log_f = np.ascontiguousarray(log_f[..., : self._half])
        total = np.zeros((2, *log_f.shape))
        with ThreadPoolExecutor(threads) as pool:
            # The sum runs in a fixed order, so the bits do not depend on the number of threads.
            mapping = pool.map if threads > 1 else map
            for part in mapping(partial(self._azimuth, log_f), self._directions.azimuths):
                total += part
                tick()
        if self._grid.dim == 3:
            total = np.concatenate([total, total[..., ::-1]], -1)
        gain, frequency = total
        return np.log(gain), frequency

    def _azimuth(self, log_f: Array, angle: float) -> Array:
        reflect = Reflection(self._grid, angle)
        with np.errstate(all="ignore"):
            if self._grid.dim == 3:
                gain, loss = self._tilted(reflect(log_f))
            else:
                gain, loss = self._flat(reflect(log_f))
            loss = np.broadcast_to(loss[:, None], gain.shape)
            return np.array([exponential(reflect(np.log(gain))), reflect(loss)])

    def _flat(self, log_f: Array) -> tuple[Array, Array]:
        """Q⁺[s, w] and ν[s] of the direction along the first axis."""
        f = exponential(log_f)
        cells, core = self._core
        f[cells, cells] += (1 - self._grid.integrate(f)) * core
        return self._lines(f, f @ self._grid.weights * self._directions.weights[0])

    def _tilted(self, log_f: Array) -> tuple[Array, Array]:
        """Q⁺[x, y, z < 0] and ν[x, z < 0] of all directions in the plane of the first and last axes."""
        grid, half = self._grid, self._half
        cells, core = self._core
        planes = log_f[:, :half].swapaxes(1, 2)  # Indexed [x, z, y < 0].
        planes = np.concatenate([planes, planes[:, ::-1]], 1).copy()
        areas = np.outer(grid.weights, grid.weights[:half]).ravel()
        gain = np.zeros(planes.shape)
        frequency = np.zeros(planes.shape[:2])
        for reflect, weight in zip(self._tilts, self._directions.weights, strict=True):
            f = exponential(reflect(planes))
            lines = f.reshape(grid.points, -1)
            missing = 1 - 2 * grid.weights @ (lines @ areas)
            f[cells, cells, cells.start :] += missing * core[..., : half - cells.start]
            marginal = lines @ areas
            part, loss = self._lines(lines, weight * (marginal + marginal[::-1]))
            gain += exponential(reflect(np.log(part, out=part).reshape(planes.shape)))
            frequency += reflect(np.repeat(loss[:, None], grid.points, 1))
        # Each elevation stands for its mirror image too.
        gain, frequency = ((v + v[:, ::-1])[:, :half] / 2 for v in (gain, frequency))
        gain = gain.swapaxes(1, 2)  # Back to [x, y < 0, z < 0].
        return np.concatenate([gain, gain[::-1, ::-1]], 1), frequency

    def _lines(self, f: Array, marginal: Array) -> tuple[Array, Array]:
        partners = exponential(self._partners(np.log(marginal)))
        return (self._gain * partners) @ f, self._loss @ marginal


def _distances(grid: Grid) -> Array:
    """|s′ − s|, rounded off so that a plain sum over the nodes s′ integrates across its kink."""
    index = np.arange(grid.points, dtype=float)
    cells = index - index[:, None]
    jumps = grid.nodes - grid.nodes[:, None]
    slopes = np.divide(jumps, cells, out=np.diag(grid.weights), where=cells != 0)
    return (2 * ramp(cells.ravel()).reshape(cells.shape) - cells) * slopes


def _approach(pair: Pair, jumps: Array, cells: Array) -> tuple[Array, Array | float]:
    """The u that causes each jump s′ − s, and d(u²)/d(jump²)."""
    if pair.impacts is None:
        return jumps / pair.transfer, pair.transfer**-2
    speeds = np.geomspace(1e-6, 2 * jumps.max() / pair.transfer, _LAW_SAMPLES)
    caused = pair.transfer * speeds * (1 + pair.impacts(speeds)) / 2
    # A difference over half a cell also counts a bend of the law that falls between two nodes.
    sizes = np.abs(jumps)
    ends = np.array([np.maximum(sizes - cells / 4, 0), sizes + cells / 4])
    stretching = np.diff(np.interp(ends, caused, speeds) ** 2, axis=0) / np.diff(ends**2, axis=0)
    return np.sign(jumps) * np.interp(sizes, caused, speeds), stretching[0]


def _unit_mass(grid: Grid) -> tuple[slice, Array]:
    """Central cells, and values on them with unit mass and no energy.

    The nodes miss some of the mass of a cusp at V = 0, which is put back in this shape.
    """
    half = grid.points // 2
    cells = slice(half - _CORE, half + _CORE)
    block = (cells,) * grid.dim
    squares = grid.speed_squared[block] / grid.spacing**2
    volumes = grid.volumes[block]
    bell = np.exp(-squares / 2) * (squares < _CORE**2)
    bell *= 1 - squares * np.sum(volumes * bell * squares) / np.sum(volumes * bell * squares**2)
    return cells, bell / np.sum(volumes * bell)
