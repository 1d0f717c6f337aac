"""The size of a time step's local error."""

import math

import numpy as np

from kinetic.equation import Equation, Unknowns
from kinetic.models.term import State
from kinetic.velocity.moments import equilibrium_moment


class StepError:
    """The largest of the errors in the temperatures, the velocities, the moments and f itself."""

    def __init__(self, equation: Equation) -> None:
        self._equation = equation
        grid, storage = equation.grid, equation.storage
        vx, vy, *_ = grid.mesh
        speeds = [
            grid.speed_squared ** (k // 2) / (k * equilibrium_moment(grid.dim, k)) for k in (4, 6)
        ]
        tests = (
            np.broadcast_to(test, grid.shape)[None] for test in (vx * vx, vx * vy, vy * vy, *speeds)
        )
        self._moments = np.concatenate([storage.pack(test) for test in tests]) * storage.volumes

    def __call__(self, difference: Unknowns, state: State, unresolved: float) -> float:
        equation, (rows, log_variance, velocity) = self._equation, difference
        # Far out, the difference is mostly short waves that the flow soon damps. And values of f
        # that the grid does not resolve gain nothing from exact time steps.
        values = max((np.abs(rows) @ equation.storage.volumes).max(), equation.size(rows) / 100)
        sizes = [
            values / max(1.0, unresolved / 0.01) ** 1.5,
            np.abs(rows @ self._moments.T).max(),
            3 * np.abs(log_variance).max(),
            (np.abs(velocity) / state.scale[:, None]).max(),
        ]
        size = float(np.max(sizes))
        return size if math.isfinite(size) else math.inf
