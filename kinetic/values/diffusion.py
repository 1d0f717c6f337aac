"""A steady f from its gain, where noise blurs the characteristics.

Those born at the age s before make up u(s), with ∂u/∂s = (shear + drag + diffusion − ν) u and
u(0) = Q⁺, and f = ∫ u ds. Weak noise leaves the crease and the cusp sharp, so u is followed on axes
that crowd at 0.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from kinetic.numerics import Array
from kinetic.numerics.interpolation import Lagrange, along
from kinetic.numerics.rules import Grading
from kinetic.values.characteristics import Characteristics, cusp_exponent, oldest_age, settled_age
from kinetic.values.shapes import Interpolated, Shape, Table, unfolded
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Grid

_SIZE = 8
"""The nodes in a stencil. The validation group `distribution` tests the numbers here."""
_FINEST = {2: 0.005, 3: 0.02}
"""By dimension: the narrowest cell."""
_COARSEST = {2: 0.2, 3: 0.38}
"""By dimension: the widest cell in a box up to `_USUAL_EXTENT`. It grows in proportion to a wider box."""
_USUAL_EXTENT = 12
_GROWTH = {2: 0.15, 3: 0.25}
"""By dimension: the growth of the cells from the narrowest to the widest."""
_CELLS_IN_CORE = 3
"""So many of the narrowest cells span the speed over which the noise rounds off the cusp."""
_STEPS = (0.03, 0.06, 0.06, 0.12, 0.12, 0.12, *[0.24] * 8, 0.4)
"""Pairs of steps, in units of the shortest time of the bulk. The last one repeats."""
_DEPTH, _SETTLED = 13.0, 8.0
"""Ages end when e^−depth of f is left, or when all but e^−settled of a particle's origin is erased."""
_LOWEST = -45.0
"""The floor of ln Q⁺, which keeps the sums clear of denormal numbers."""
_SMOOTH_CUSP, _WEAK_NOISE = 6.0, 0.5
"""A grid resolves a cusp with a larger exponent, and one under a larger diffusion over drag."""
_RADIAL_STEP, _JUNCTION, _NARROWEST = 0.03, 3.0, 1e-12
"""A rounded cusp has this step in asinh(V/core), ends at this speed, and has at least this core."""
_AT_REST = 3.0
"""The refinement of the ages that sums a constant gain to ten digits."""


class Diffusion:
    """Follows the gain of `shapes` through their motion, with the diffusion that they ignore."""

    def __init__(self, grid: Grid, shapes: Sequence[Characteristics]) -> None:
        dim = self._dim = grid.dim
        core = min(math.sqrt(max(one.motion.diffusion, 0) / _pace(one)) for one in shapes)
        coarsest = max(_COARSEST[dim] / _USUAL_EXTENT * grid.extent, _COARSEST[dim])
        finest = min(max(core / _CELLS_IN_CORE, _FINEST[dim]), coarsest / 2)
        self._grading = Grading(finest, coarsest, _GROWTH[dim])
        upper = self._grading.midpoints(grid.extent)
        self._cells = np.concatenate([-upper[::-1], upper])
        self.nodes = self._grading.velocity(self._cells)
        # Beyond the ends u is zero.
        cells = np.arange(self._cells[0] - _SIZE, self._cells[-1] + _SIZE + 1)
        self._padded = Lagrange(cells, _SIZE)

    def __call__(self, shape: Characteristics) -> Array:
        """f on the cube of the `nodes`."""
        nodes = self.nodes
        half = len(self.nodes) // 2
        axes = [nodes, *[nodes[half:]] * (self._dim - 1)]
        # Single precision is twice as fast, and its errors too are a share of the values nearby.
        u = np.exp(shape.log_gain.on_product(axes).clip(_LOWEST), dtype=np.float32)
        loss = shape.loss.on_product(axes)
        oldest = oldest_age(shape.least_loss, shape.motion.drag, self._dim, nodes[half], _DEPTH)
        oldest = min(oldest, settled_age(shape.motion.drag, shape.motion.diffusion, _SETTLED))
        f = np.zeros(u.shape)
        age = last_step = 0.0
        count = 0
        while age < oldest:
            step = _STEPS[min(count, len(_STEPS) - 1)] / _pace(shape)
            if step != last_step:
                advance = self._stepper(loss, shape.motion, step)
                last_step = step
            middle = advance(u)
            after = advance(middle)
            f += step / 3 * (u + 4 * middle + after)  # Simpson's rule.
            u = after
            age += 2 * step
            count += 1
        # Those who are older still keep their shape, and are lost at its mean rate.
        widths = self._grading.width(self._cells)
        masses = np.abs(u) * math.prod(np.ix_(widths, *[widths[half:]] * (self._dim - 1)))
        return unfolded(f + u * np.sum(masses) / np.sum(masses * loss))

    def _stepper(self, loss: Array, motion: Motion, step: float) -> Callable[[Array], Array]:
        """A symmetric step on the sector: loss, drag and diffusion, shear, and the same backwards."""
        nodes = self.nodes
        half = len(self.nodes) // 2
        survival = np.exp(-step / 2 * loss)
        # Drag and diffusion along one axis make a contraction, and then a Gaussian blur.
        decay = motion.drag * step
        factor = math.exp(motion.drag * step / 2)
        variance = max(motion.diffusion, 0) * step
        if decay:
            variance *= -math.expm1(-decay) / decay
        line = self._blur(variance) @ self._interpolation(factor * nodes) * factor
        # The upper half of an axis draws on itself, and on the mirror image of the lower half.
        direct = line[half:, half:]
        image = line[half:, half - 1 :: -1]
        along_x = (
            line @ self._interpolation(nodes + motion.shear * step * nodes[half:, None]) @ line
        )
        along_z = ((direct + image) @ (direct + image)).T
        survival, direct, image, along_x, along_z = (
            part.astype(np.float32) for part in (survival, direct, image, along_x, along_z)
        )

        def along_y(u: Array) -> Array:
            # Beyond V_y = 0 lies the inverted image of the sector.
            return along(direct, u, 1) + along(image, u, 1)[::-1]

        def advance(u: Array) -> Array:
            # Each V_y has its own matrix along x, so the lines are indexed [y, x, z].
            lines = along_y(survival * u).reshape(len(nodes), half, -1).swapaxes(0, 1)
            u = along_y((along_x @ lines).swapaxes(0, 1).reshape(u.shape))
            if u.ndim == 3:
                u = u @ along_z
            return survival * u

        return advance

    def _interpolation(self, targets: Array) -> Array:
        """Interpolation in the coordinate of the cells, where repeating it is stable."""
        bounded = np.clip(targets, 2 * self.nodes[0], 2 * self.nodes[-1])
        return self._padded.matrix(self._grading.coordinate(bounded))[..., _SIZE:-_SIZE]

    def _blur(self, variance: float) -> Array:
        """The convolution with a Gaussian, from the gradient at the faces of the cells."""
        count = len(self.nodes)
        offsets = np.arange(_SIZE) - (_SIZE - 1) / 2
        stencil = np.linalg.inv(polynomial.polyvander(offsets, _SIZE - 1))[1]
        gradient = sum(w * np.eye(count + 1, count, k - _SIZE // 2) for k, w in enumerate(stencil))
        faces = self._grading.width(np.arange(count + 1) - count / 2)
        roots = np.sqrt(self._grading.width(self._cells))
        _, waves, modes = np.linalg.svd(gradient / np.outer(np.sqrt(faces), roots))
        return (modes.T * np.exp(-variance / 2 * waves**2)) @ modes * roots / roots[:, None]


def _pace(shape: Characteristics) -> float:
    """The inverse of the shortest time of the bulk."""
    return shape.least_loss + abs(shape.motion.shear) + abs(shape.motion.drag)


def is_sharp(loss: float, motion: Motion, dim: int) -> bool:
    """Whether there is too little noise to smooth away the cusp that the drag makes, given ν(0)."""
    exponent = cusp_exponent(loss, replace(motion, diffusion=0.0), dim)
    weak = motion.diffusion < _WEAK_NOISE * motion.drag
    return not motion.diffusion or (weak and exponent < _SMOOTH_CUSP)


def rounded_cusp(shape: Characteristics, outer: Table, dim: int) -> Interpolated:
    """An isotropic f with the diffusion that its `shape` ignores, which meets the ln f of `outer`.

    The steady equation is then an ordinary one in the speed, and is solved on nodes that crowd at 0.
    """
    motion = shape.motion
    end = outer.axes[0][-1]
    core = min(max(math.sqrt(motion.diffusion / motion.drag), _NARROWEST), 1.0)
    x = _RADIAL_STEP * np.arange(0.5, math.asinh(end / core) / _RADIAL_STEP)
    v = core * np.sinh(x)
    dv = core * np.cosh(x)
    inner = np.flatnonzero(v < _JUNCTION)
    offsets = np.arange(-3, 5)  # They lean upwind.
    # Row k takes the values on a stencil to the Taylor coefficient of degree k.
    taylor = np.linalg.inv(polynomial.polyvander(offsets * _RADIAL_STEP, len(offsets) - 1))
    first = taylor[1]
    second = 2 * taylor[2]
    spread = motion.diffusion / dv**2
    drift = motion.drag * v / dv + spread * ((dim - 1) * dv / v - v / dv)
    matrix = np.diag(dim * motion.drag - shape.loss.at_speeds(v))
    columns = inner[:, None] + offsets
    weights = np.outer(drift[inner], first) + np.outer(spread[inner], second)
    np.add.at(matrix, (inner[:, None], np.maximum(columns, -1 - columns)), weights)
    log_f = outer.at_speeds(v)
    count = len(inner)
    source = np.exp(shape.log_gain.at_speeds(v[inner]))
    source += matrix[inner, count:] @ np.exp(log_f[count:])
    log_f[inner] = np.log(np.linalg.solve(matrix[:count, :count], -source))
    return Interpolated(Table((v,), log_f))


def of_one_kind(shapes: Sequence[Characteristics | Interpolated]) -> Sequence[Shape]:
    """Isotropic shapes as a result can store them side by side: of one class, on equally many nodes."""
    tables = [one.log_f if isinstance(one, Interpolated) else one.log_gain for one in shapes]
    count = max(len(table.values) for table in tables)
    found: list[Shape] = []
    for shape, table in zip(shapes, tables, strict=True):
        (v,) = table.axes
        if len(v) != count:
            places = np.linspace(0, len(v) - 1, count)
            v = Lagrange(np.arange(len(v))).matrix(places) @ v
        if isinstance(shape, Characteristics):
            gain, loss = (Table((v,), one.at_speeds(v)) for one in (shape.log_gain, shape.loss))
            found.append(replace(shape, log_gain=gain, loss=loss))
        elif all(isinstance(one, Interpolated) for one in shapes):
            found.append(Interpolated(Table((v,), shape.log_f.at_speeds(v))))
        else:  # At rest and at any rate of loss, f is its gain over that rate.
            gain = Table((v,), shape.log_f.at_speeds(v))
            loss = Table((v,), np.ones(count))
            found.append(Characteristics(gain, loss, Motion(), _AT_REST))
    return found
