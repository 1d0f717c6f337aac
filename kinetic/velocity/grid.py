"""The velocity grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic import checks
from kinetic.numerics import Array


@dataclass(frozen=True)
class Grid:
    """A Cartesian grid of velocities, with the same nodes along every axis.

    The solvers choose their own grid. Make one to fix it with their option ``grid``, to give an
    initial distribution as an array, or for a `CollisionOperator`. Velocities are in units of the
    thermal speed √(T/m).

    Parameters
    ----------
    dim : {3, 2}, default 3
        The number of axes, which is the dimension of the gas.
    points : int, default 32
        The number of nodes along each axis, at least 8.
    extent : float, default 7.0
        The half-width of the box, above 0. The nodes are the centres of cells that cover it from
        −extent to extent.
    stretch : float, default 0
        With a value s above 0 the nodes crowd at V = 0: they lie at extent·sinh(sx)/sinh(s), for x
        uniform between −1 and 1. A model with a collision integral, or a dense one, needs s = 0.

    Attributes
    ----------
    shape : tuple of int
        The shape of an array of values at the nodes.
    nodes : ndarray
        The nodes along one axis.
    weights : ndarray
        The quadrature weights along one axis.
    spacing : float
        The width of the narrowest cell.
    axes : tuple of ndarray
        The `nodes`, once for each axis.
    mesh : tuple of ndarray
        The components of the velocity, shaped to broadcast against each other.
    speed_squared : ndarray
        V² at every node.
    volumes : ndarray
        The quadrature weight of every node.
    powers : ndarray
        The weights that give the moments of degree 0 to 6 along one axis, indexed [degree, node].

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import kinetic as kn
    >>> import numpy as np
    >>> grid = kn.Grid(dim=2, points=32, extent=7.0)
    >>> vx, vy = grid.mesh
    >>> f = np.exp(-(vx**2 + vy**2) / 2) / (2 * np.pi)
    >>> print(f"{grid.integrate(f):.6f} {grid.integrate(vx**4 * f):.6f}")
    1.000000 3.000000
    """

    dim: int = 3
    points: int = 32
    extent: float = 7.0
    stretch: float = 0.0

    def __post_init__(self) -> None:
        checks.store(
            self,
            dim=checks.dimension(self.dim),
            points=checks.integer("points", self.points, 8),
            extent=checks.positive("extent", self.extent),
            stretch=checks.non_negative("stretch", self.stretch),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of an array of values at the nodes."""
        return (self.points,) * self.dim

    @property
    def axes(self) -> tuple[Array, ...]:
        """The nodes along each axis."""
        return (self.nodes,) * self.dim

    @cached_property
    def nodes(self) -> Array:
        """The nodes along one axis."""
        return _frozen(padded_nodes(self, 0))

    @cached_property
    def weights(self) -> Array:
        """The quadrature weights along one axis."""
        weights = np.full(self.points, 2 * self.extent / self.points)
        if self.stretch:
            weights *= self.stretch * np.cosh(self.stretch * self._unit(0)) / np.sinh(self.stretch)
        return _frozen(weights)

    @cached_property
    def spacing(self) -> float:
        """The width of the narrowest cell."""
        return float(self.weights.min())

    @property
    def mesh(self) -> tuple[Array, ...]:
        """The velocity components, shaped to broadcast against each other."""
        return tuple(np.meshgrid(*self.axes, indexing="ij", sparse=True))

    @cached_property
    def speed_squared(self) -> Array:
        """V² at every node."""
        return _frozen(np.asarray(sum(v**2 for v in self.mesh)))

    @cached_property
    def volumes(self) -> Array:
        """The quadrature weight of every node."""
        volumes = self.weights
        for _ in range(self.dim - 1):
            volumes = np.multiply.outer(volumes, self.weights)
        return _frozen(volumes)

    @cached_property
    def powers(self) -> Array:
        """[power, node]: the weights that give the moments along one axis, up to the sixth."""
        return _frozen(self.nodes ** np.arange(7)[:, None] * self.weights)

    def integrate(self, f: Array) -> Array:
        """The integral of a function over all velocities.

        Parameters
        ----------
        f : ndarray
            The values at the nodes, along the last `dim` axes.

        Returns
        -------
        float or ndarray
            The integral, in the shape of any axes before those.
        """
        for _ in range(self.dim):
            f = f @ self.weights
        return f

    def _unit(self, padding: int) -> Array:
        return (2 * np.arange(-padding, self.points + padding) + 1 - self.points) / self.points


def padded_nodes(grid: Grid, padding: int) -> Array:
    """The nodes along one axis, continued by `padding` more beyond each edge."""
    x = grid._unit(padding)
    if grid.stretch:
        x = np.sinh(grid.stretch * x) / np.sinh(grid.stretch)
    return grid.extent * x


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def speeds_on(targets: Sequence[Array]) -> Array:
    """|V| on the product of one array for each component."""
    return np.sqrt(sum(v**2 for v in np.meshgrid(*targets, indexing="ij", sparse=True)))
