"""The nodes of the velocity along the walls.

Only a force changes v_x or v_z in free flight. So each pair (v_x, v_z) is a line, on which f(y, v_y)
streams by itself. The reduced form of f has three lines: its integrals times 1, v_x and
v_⊥² = v_x² + v_z².
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import adjoint_derivative, along, decaying_interpolation
from kinetic.numerics.panels import Panels

_REACH = 4
"""Half the size of the stencil of a derivative."""
_MARGIN = 6
"""Half the size of the stencil of an interpolation."""
_PARTS = 16
"""The number of finer nodes in a cell."""
_SMOOTHING = 1.5
"""A map that is smoothed over so many cells keeps the trapezoidal rule exact to rounding."""


@dataclass(frozen=True, eq=False)
class LateralAxis:
    """An axis of velocity along the walls, on which f is smooth: graded nodes with trapezoidal weights.

    If f is `even`, only the nodes above 0 are kept.
    """

    fine: Array
    """The nodes of both signs, with a margin and finer nodes between them."""
    widths: Array
    """The width of a cell at each of the `fine` nodes."""
    even: bool
    dim: ClassVar[int] = 1
    """How many components of the velocity it stands for."""

    @classmethod
    def graded(cls, samples: Array, spacing: Array, even: bool) -> "LateralAxis":
        """An even number of nodes over the range of `samples`, spaced about as is asked at each."""
        # The velocity is a function of the number of cells, which a Gaussian `bell` then smooths.
        cells = np.append(0, np.cumsum(np.diff(samples) * 2 / (spacing[1:] + spacing[:-1])))
        cells -= cells[-1] / 2
        last = math.ceil(cells[-1]) + _MARGIN - 0.5
        offsets = np.arange(-8 * _SMOOTHING, 8.01 * _SMOOTHING, 1 / _PARTS)
        bell = np.exp(-((offsets / _SMOOTHING) ** 2) / 2)
        bell /= bell.sum()
        places = np.arange(-last, last + 0.01, 1 / _PARTS)[:, None] + offsets
        beyond = places - np.clip(places, cells[0], cells[-1])
        rough = np.interp(places, cells, samples) + beyond * spacing[np.where(beyond < 0, 0, -1)]
        return cls(rough @ bell, rough @ (bell * offsets) / _SMOOTHING**2, even)

    def __len__(self) -> int:
        return len(self.nodes)

    def scaled(self, factor: float) -> "LateralAxis":
        return LateralAxis(factor * self.fine, factor * self.widths, self.even)

    @cached_property
    def whole(self) -> tuple[Array, Array]:
        """The nodes and weights of both signs."""
        return self.fine[::_PARTS][_MARGIN:-_MARGIN], self.widths[::_PARTS][_MARGIN:-_MARGIN]

    @cached_property
    def nodes(self) -> Array:
        nodes = self.whole[0]
        return nodes[len(nodes) // 2 :] if self.even else nodes

    @cached_property
    def weights(self) -> Array:
        return self._folded(self.whole[1])

    @property
    def cells(self) -> Array:
        """The distance between the nodes, at each of them."""
        return self.whole[1][-len(self) :]

    @property
    def outermost(self) -> list[int]:
        """The nodes in the last cell at each open end."""
        return [-1] if self.even else [0, -1]

    def quadrature(self, steps: Array | float) -> tuple[Array, Array]:
        """Nodes at most `steps` apart about each of these, and the matrix from values to their masses."""
        needed = np.max(self.cells / steps)
        parts = min(2 ** math.ceil(math.log2(max(needed, 2))), _PARTS)
        every = _PARTS // parts
        return self.fine[::every], self._spread[::every] / parts

    @cached_property
    def _spread(self) -> Array:
        weights = self.whole[1]
        places = np.arange(len(self.fine)) / _PARTS - _MARGIN
        return self._folded(decaying_interpolation(np.arange(len(weights)), places) * weights)

    def interpolation(self, targets: Array) -> Array:
        return self._folded(decaying_interpolation(self.whole[0], targets))

    @cached_property
    def slope(self) -> Array:
        """The central derivative."""
        return self._folded(self._derivatives.mean(axis=0))[-len(self) :]

    def push(self, direction: float) -> Array:
        """−∂f/∂v, upwind for an acceleration of this sign."""
        return -self._derivatives[0 if direction > 0 else 1]

    def contraction(self, centres: Array, speeds: Array) -> Array:
        """∂[(v − centre) f]/∂v for each centre, upwind with |v − centre| rounded off over `speeds`."""
        forward, backward = self._derivatives
        offsets = (self.whole[0] - centres[:, None])[:, None]
        rounded = np.hypot(offsets, speeds[:, None, None])
        matrices = (forward * (offsets - rounded) + backward * (offsets + rounded)) / 2
        return self._folded(matrices)[:, -len(self) :]

    @cached_property
    def _derivatives(self) -> Array:
        """The upwind derivatives for a motion up the axis and for one down it."""
        padded = self.fine[::_PARTS]
        weights = self.whole[1]
        reaches = (1 - _REACH, _REACH), (-_REACH, _REACH - 1)
        return -np.array([adjoint_derivative(padded, weights, *reach, 1) for reach in reaches])

    def _folded(self, matrix: Array) -> Array:
        half = len(self)
        return matrix[..., half:] + matrix[..., half - 1 :: -1] if self.even else matrix


@dataclass(frozen=True, eq=False)
class RadialAxis:
    """The speed v_⊥ along the walls, for an f that is symmetric about the y axis."""

    panels: Panels
    cartesian: LateralAxis
    """The axis on which such an f is reported, along both v_x and v_z."""
    dim: ClassVar[int] = 2
    even: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.panels)

    @property
    def nodes(self) -> Array:
        return self.panels.nodes

    @cached_property
    def weights(self) -> Array:
        """The areas of the rings."""
        return 2 * np.pi * self.nodes * self.panels.weights

    @property
    def cells(self) -> Array:
        """Half the distance between the nodes, for Gauss's nodes integrate as twice as many even ones."""
        return self.panels.weights / 2

    @property
    def outermost(self) -> list[int]:
        return [-2, -1]

    @cached_property
    def slope(self) -> Array:
        return np.asarray(np.gradient(np.eye(len(self)), self.nodes, axis=0))

    def quadrature(self, steps: Array | float) -> tuple[Array, Array]:
        """Finer nodes, and the matrix from values to the masses of their rings."""
        nodes, masses = self.panels.quadrature(steps)
        return nodes, 2 * np.pi * nodes[:, None] * masses

    def interpolation(self, targets: Array) -> Array:
        return self.panels.interpolation(targets)

    def contraction(self, centres: Array, speeds: Array) -> Array:
        """∇·(v_⊥ f), which is ∂[v_⊥ (v_⊥ f)]/∂v_⊥ over v_⊥. The `centres` are all 0."""
        matrix = self.panels.contraction * self.nodes / self.nodes[:, None]
        return np.broadcast_to(matrix, (len(centres), *matrix.shape))

    def on_plane(self, values: Array) -> Array:
        """values[..., node] on the `cartesian` nodes: [..., v_x, v_z]."""
        nodes = self.cartesian.whole[0]
        matrix = self.interpolation(np.hypot(nodes[:, None], nodes).ravel())
        return (values @ matrix.T).reshape(*values.shape[:-1], len(nodes), len(nodes))


Axis = LateralAxis | RadialAxis


@dataclass(frozen=True, eq=False)
class Lines:
    """The product of the axis v_x and, in 3D, the axis v_z. A radial axis stands for both."""

    axes: tuple[Axis, ...]
    push: Array | None = None
    """The matrix along v_x of −∂f/∂v_x, if a force acts."""

    def __len__(self) -> int:
        return len(self.areas)

    @property
    def dim(self) -> int:
        """The dimension of the gas."""
        return 1 + sum(axis.dim for axis in self.axes)

    @cached_property
    def areas(self) -> Array:
        """The quadrature weight of each line."""
        return reduce(np.multiply.outer, [axis.weights for axis in self.axes]).ravel()

    @cached_property
    def powers(self) -> Array:
        """1, v_x and v_⊥², indexed [power, line]. Where f is even, v_x has the mean 0 on a line."""
        nodes = np.meshgrid(*(axis.nodes for axis in self.axes), indexing="ij")
        vx = np.zeros(len(self)) if self.even else nodes[0].ravel()
        squares = sum(v**2 for v in nodes)
        return np.array([np.ones_like(vx), vx, np.ravel(squares)])

    @property
    def even(self) -> bool:
        """Whether f is even in v_x."""
        return self.axes[0].even

    @property
    def cartesian(self) -> list[LateralAxis]:
        """The axes v_x and v_z of a result."""
        own = [axis.cartesian if isinstance(axis, RadialAxis) else axis for axis in self.axes]
        return own * self.axes[0].dim

    @property
    def idle(self) -> Array:
        """What makes a matrix among the three `modes` regular, where that of V_x vanishes."""
        return np.diag([0.0, self.even, 0.0])

    def pushed(self, f: Array) -> Array:
        """−∂f/∂v_x."""
        assert self.push is not None
        return along(self.push, self.boxed(f), f.ndim - 1).reshape(f.shape)

    def boxed(self, f: Array) -> Array:
        """f with its lines spread over their own axes."""
        return f.reshape(*f.shape[:-1], *map(len, self.axes))

    def reduced(self, f: Array) -> Array:
        """The reduced form of f."""
        return f @ (self.powers * self.areas).T

    def squares(self, velocity: Array) -> Array:
        """(v_x − u)² + v_z², indexed [u, line]."""
        _, vx, squares = self.powers
        return squares + velocity[:, None] * (velocity[:, None] - 2 * vx)

    def maxwellian(self, velocity: float, temperature: float) -> Array:
        """The Maxwellian on the lines, with a sum of exactly 1."""
        (squares,) = self.squares(np.array([velocity]))
        values = np.exp((squares.min() - squares) / (2 * temperature))
        return values / (values @ self.areas)

    def modes(self, velocity: Array, temperature: Array) -> Array:
        """1, V_x and V_⊥² about each velocity and in its thermal speed, indexed [y, mode, line]."""
        slips = (self.powers[1] - velocity[:, None]) / np.sqrt(temperature)[:, None]
        squares = self.squares(velocity) / temperature[:, None]
        return np.stack([np.ones_like(slips), slips, squares], axis=1)

    def expansions(self, velocity: Array, temperature: Array) -> Array:
        """The matrices [y, reduced line, line] that undo `reduced`, in the shape of these Maxwellians."""
        modes = self.modes(velocity, temperature)
        shapes = modes * np.exp(-modes[:, 2:] / 2)
        return np.linalg.solve(self.reduced(shapes) + self.idle, shapes)


@dataclass(frozen=True)
class ReducedLines:
    """The three lines of a reduced f."""

    dim: int

    @property
    def areas(self) -> Array:
        """The weights that give the number of particles."""
        return np.array([1.0, 0.0, 0.0])

    def pushed(self, reduced: Array) -> Array:
        """−∂f/∂v_x. By parts, the lines (f₀, f₁, f₂) change at the rates (0, f₀, 2f₁)."""
        return reduced @ np.diag([1.0, 2.0], 1)

    def maxwellian(self, velocity: float, temperature: float) -> Array:
        return np.array([1.0, velocity, velocity**2 + (self.dim - 1) * temperature])


AnyLines = Lines | ReducedLines
