"""A model's right-hand side, for any distribution on a grid."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kinetic.errors import InputError
from kinetic.homogeneous.mesh import Resolution
from kinetic.homogeneous.solve import discretise
from kinetic.models.base import Model
from kinetic.models.term import State
from kinetic.numerics import Array
from kinetic.numerics.compiled import reproducibly
from kinetic.solvers.options import checked_options
from kinetic.velocity.advection import Advection, Motion
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import NONE


class CollisionOperator:
    """J(f): the whole collision term of `gas`, drag included, in units of ν₀ at n = T = 1.

    `f` is any array of the grid's shape, with any density, mean velocity and temperature; no
    symmetry is assumed. For a mixture it has a leading axis of species, each in units of
    √(T/m_i) and integrating to 1 at its nominal mole fraction. A dense gas is taken to be unsheared.

    `directions` counts contact directions on the half sphere, as a total or as (azimuths,
    elevations). `stencil` is the number of points of the interpolation. `backend` is "compiled" or
    "fftw"; the two agree to rounding.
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
        given: Any = dict(grid=grid, directions=directions, stencil=stencil, threads=threads)
        options = checked_options("steady", gas, given | {"backend": backend})
        default = (24, 1) if gas.dim == 2 else (10, 8)
        size = options.stencil or (16 if gas.traits.collides else 10)
        resolution = Resolution(grid, options.directions or default, size, 0.0, 0.0)
        self.gas, self.grid = gas, grid
        with reproducibly():
            self._term = gas.term(discretise(gas, resolution, options, NONE))
        self._advection = Advection(grid, resolution.reach)

    def __call__(self, f: ArrayLike) -> Array:
        """The rate of change ∂f/∂t that the model gives to `f`, in the same shape."""
        gas, grid, values = self.gas.composition, self.grid, np.asarray(f)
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
