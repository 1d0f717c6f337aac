"""A model's right-hand side, for any distribution on a grid."""

import numpy as np
from numpy.typing import ArrayLike

from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.homogeneous.mesh import Resolution
from kinetic.homogeneous.solve import discretise
from kinetic.models.base import Model
from kinetic.models.term import State
from kinetic.numerics import Array
from kinetic.numerics.compiled import reproducibly
from kinetic.solvers.options import Keywords, checked_options
from kinetic.solvers.passages import OPTION_ENTRIES
from kinetic.velocity.advection import Advection, Motion
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import NONE


@documented(OPTION_ENTRIES)
class CollisionOperator:
    """The whole collision term J[f] of a model, drag included, for any f on a grid.

    Call the object with the values of f. No symmetry is assumed, and a dense gas is taken to be
    unsheared.

    Parameters
    ----------
    gas : Model
        The model, such as `IHS`.
    grid : Grid
        The nodes of velocity, with the dimension of the gas. The box is periodic for a collision
        integral, so f should vanish outside the ball of radius ``grid.extent``. That is not checked.
    directions : int or pair of int, optional
        The contact directions on the half sphere, as a total or as (azimuths, elevations). The
        default is (10, 8), or 24 for disks.
    stencil : int, optional
        The points of the interpolation, an even number from 4 to 24. The default is 16, or 10 for a
        relaxation model.
    {threads}
    {backend}

    Raises
    ------
    InputError
        If the grid does not suit the gas, or a setting is invalid or does not apply to the model.

    Notes
    -----
    The term of inelastic hard spheres is Eq. (2.2), and that of elastic spheres with drag is
    Eq. (2.19).

    Examples
    --------
    The rate at which collisions lower ⟨V²⟩ of a Maxwellian is d times its cooling rate:

    >>> import numpy as np
    >>> import kinetic as kn
    >>> grid = kn.Grid(dim=2, points=32, extent=7.0)
    >>> f = np.exp(-grid.speed_squared / 2) / (2 * np.pi)
    >>> J = kn.CollisionOperator(kn.IHS(alpha=0.5, dim=2), grid)
    >>> print(f"{grid.integrate(grid.speed_squared * J(f)):.3f}")
    -0.750
    """

    def __init__(
        self,
        gas: Model,
        grid: Grid,
        *,
        directions: int | tuple[int, int] | None = None,
        stencil: int | None = None,
        threads: int = 1,
        backend: str | None = None,
    ) -> None:
        if not isinstance(gas, Model) or not isinstance(grid, Grid):
            raise InputError(
                "CollisionOperator takes a model and a grid: (kinetic.IHS(0.7), kinetic.Grid())."
            )
        given = Keywords(
            grid=grid, directions=directions, stencil=stencil, threads=threads, backend=backend
        )
        options = checked_options("steady", gas, given)
        default = (24, 1) if gas.dim == 2 else (10, 8)
        size = options.stencil or (16 if gas.traits.collides else 10)
        resolution = Resolution(
            grid, options.directions or default, size, residual=0.0, step_tolerance=0.0
        )
        self.gas, self.grid = gas, grid
        with reproducibly():
            self._term = gas.term(discretise(gas, resolution, options, NONE))
        self._advection = Advection(grid, resolution.reach)

    def __call__(self, f: ArrayLike) -> Array:
        """Evaluate the collision term.

        Parameters
        ----------
        f : array_like
            The distribution at the nodes, with any density, mean velocity and temperature. For a
            mixture it has a leading axis of species. Each species' velocities are then in the
            thermal speed of its own mass at T = 1, and its f integrates to 1 at its nominal mole
            fraction.

        Returns
        -------
        numpy.ndarray
            The rate of change ∂f/∂t in the shape of `f`, in units of ν₀ at n = T = 1.

        Raises
        ------
        InputError
            If `f` has another shape or is not finite, or if the model needs a temperature and `f`
            has none.
        """
        gas, grid = self.gas.composition, self.grid
        values = np.asarray(f)
        shape = grid.shape if len(gas) == 1 else (len(gas), *grid.shape)
        if values.shape != shape or values.dtype.kind not in "fiub":
            raise InputError(
                f"f must be a real array of shape {shape}, not {values.dtype} {values.shape}."
            )
        if not np.isfinite(values).all():
            raise InputError("f holds NaN or infinite values: give finite ones.")
        stack = np.ascontiguousarray(values, dtype=float).reshape(len(gas), *grid.shape)
        state = State(grid, stack, gas.masses**-0.5, np.zeros((len(gas), gas.dim)))
        with reproducibly():
            # Only the inelastic hard-sphere term is bilinear. The others need a temperature.
            traits = self.gas.traits
            bilinear = traits.collides and traits.hard and not traits.drag
            if not values.any():
                return np.zeros(shape)
            if not bilinear and not (np.all(state.density > 0) and np.all(state.variance > 0)):
                raise InputError("This model needs an f with a positive density and temperature.")
            rates = self._term(state)
            for i in np.flatnonzero(np.abs(rates.drag) + np.abs(rates.diffusion)):
                scale = state.scale[i]
                push = rates.drag[i] * state.moments.mean[i] + rates.acceleration[i] / scale
                motion = Motion(0.0, rates.drag[i], rates.diffusion[i] / scale**2, push)
                rates.change[i] += self._advection(stack[i], motion)
        if not np.isfinite(rates.change).all():
            raise InputError("The model is not defined for this f: give a true distribution.")
        return rates.change.reshape(shape)
