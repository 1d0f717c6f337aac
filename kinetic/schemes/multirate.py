"""A multirate Runge–Kutta step for y' = F(y), where F has a stiff but cheap linear part L.

The scheme is the exponential method ETDRK4-B of Krogstad, J. Comput. Phys. 203, 75 (2005). It stays
stable however fast L oscillates. Each stage solves y' = L y + a polynomial in time, by classical
Runge–Kutta substeps. The error estimate, of order 3, puts the result in place of the last stage.
"""

import math
from collections.abc import Callable

import numpy as np

from kinetic.velocity.grid import Array

Function = Callable[[Array], Array]

ORDER = 4
REAL_STABILITY = 2.2
"""The step times the fastest decay rate outside L must stay below this."""


def multirate_step(
    full: Function, linear: Function, y: Array, slope: Array, step: float, substep: float
) -> tuple[Array, Array]:
    """The next y and an estimate of its error. `slope` is full(y); no substep exceeds `substep`."""

    def stage(span: float, *powers: Array) -> tuple[Array, Array]:
        """The state after `span`, and what F has gained there beyond L."""
        change = _forced(linear, np.array([slope, *powers]), span, substep)
        state = y + change
        return state, full(state) - slope - linear(change)

    _, first = stage(step / 2)
    _, second = stage(step / 2, 2 * first)
    _, third = stage(step, 2 * second)
    result, last = stage(step, 2 * (first + second) - third, 2 * (third - first - second))
    return result, step / 6 * (third - last)


def _forced(linear: Function, powers: Array, span: float, substep: float) -> Array:
    """v(span) for v' = L v + Σ_k powers[k] (t/span)^k and v(0) = 0."""
    count = max(math.ceil(span / substep), 1)
    h, v, after = span / count, np.zeros(powers.shape[1]), powers[0]
    for n in range(count):
        k1 = linear(v) + after if n else after
        middle, after = np.vander([(n + 0.5) / count, (n + 1) / count], len(powers), True) @ powers
        k2 = linear(v + h / 2 * k1) + middle
        k3 = linear(v + h / 2 * k2) + middle
        k4 = linear(v + h * k3) + after
        v += h / 6 * (k1 + 2 * (k2 + k3) + k4)
    return v
