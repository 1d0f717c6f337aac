"""The size of a time step's local error."""

import math

import numpy as np

from kinetic.equation import Equation, Evaluation, Unknowns
from kinetic.velocity.grid import Array
from kinetic.velocity.moments import equilibrium_moment

# Each fitted number, what it protects, and in brackets the validation group that would notice.
_LARGE = 0.3
"""A moment that is closer than this to equilibrium is controlled relatively [error_bars]."""
_LEAST_SCALE = 0.03
"""How far that goes, so that what decays to nothing is not followed for ever [elastic]."""
_ROUNDING = 3e-15
"""The least error that is asked of the shear stress, whose sum over nodes is noisy [error_bars]."""
_TAILS = 100
"""Far out, errors are mostly short waves that the flow soon damps, and count less [trusted_speed]."""
_RESOLVED, _EASING = 0.01, 1.5
"""Values of an f that is rougher than this gain little from exact steps [monte_carlo]."""
_TEMPERATURE = 3
"""Errors of ln T never decay in a scale-free flow, so they count more [transients]."""


class StepError:
    """The largest of the errors in the temperatures, the velocities, the moments and f itself.

    A small departure from equilibrium gets a small share of the tolerance. The shear stress gets
    one in proportion to the shear rate, however weak, since the viscosity is their ratio.
    """

    def __init__(self, equation: Equation, tolerance: float) -> None:
        self._equation, self._least_stress = equation, min(_ROUNDING / tolerance, _LEAST_SCALE)
        self._tolerance = tolerance
        grid, storage = equation.grid, equation.storage
        vx, vy, *_ = grid.mesh
        speeds = [
            (grid.speed_squared ** (k // 2) / equilibrium_moment(grid.dim, k) - 1) / k
            for k in (4, 6)
        ]
        tests = (vx * vy, vx * vx - 1, vy * vy - 1, *speeds)
        rows = [storage.pack(np.broadcast_to(test, grid.shape)[None]) for test in tests]
        self._moments = np.concatenate(rows) * storage.volumes
        """Each is zero in equilibrium."""

    def focus(self, rows: Array, now: Evaluation, relaxation: Array, unresolved: float) -> None:
        """Measure the errors of steps from this state, whose stresses relax at these rates."""
        self._speeds = now.state.scale[:, None]
        self._easing = max(1.0, unresolved / _RESOLVED) ** _EASING
        departures = np.abs(rows @ self._moments.T)
        departures += np.abs(now.slope.rows @ self._moments.T) / relaxation[:, None]
        least = np.full_like(departures, _LEAST_SCALE)
        if now.state.shear_rate:
            least[:, 0] = np.clip(
                now.state.shear_rate / relaxation, self._least_stress, least[:, 0]
            )
        self._scales = np.clip(departures / _LARGE, least, 1)

    @property
    def least_error(self) -> float:
        """The smallest error that any moment is allowed."""
        return self._tolerance * float(self._scales.min())

    def values(self, rows: Array) -> Array:
        """The L¹ norm of each species."""
        return np.abs(rows) @ self._equation.storage.volumes

    def __call__(self, difference: Unknowns, resolved: bool = False) -> float:
        """With `resolved`, the values of f count in full however rough it is."""
        equation, (rows, log_variance, velocity) = self._equation, difference
        values = max(self.values(rows).max(), equation.size(rows) / _TAILS)
        sizes = [
            values if resolved else values / self._easing,
            (np.abs(rows @ self._moments.T) / self._scales).max(),
            _TEMPERATURE * np.abs(log_variance).max(),
            (np.abs(velocity) / self._speeds).max(),
        ]
        size = float(np.max(sizes))
        return size if math.isfinite(size) else math.inf
