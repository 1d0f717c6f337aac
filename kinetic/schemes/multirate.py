"""A multirate Runge–Kutta step for y' = F(y), where F has a stiff but cheap linear part L.

The scheme is the exponential method ETDRK4-B of Krogstad, J. Comput. Phys. 203, 75 (2005). It stays
stable however fast L oscillates. Each stage solves y' = L y + a polynomial in time, by substeps of
its Taylor series. The error estimate, of order 3, puts the result in place of the last stage.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from kinetic.velocity.grid import Array

Function = Callable[[Array], Array]

ORDER = 4
REAL_STABILITY = 2.2
"""The step times the fastest decay rate outside L must stay below this."""


class Linear(Protocol):
    def __call__(self, y: Array, out: Array) -> None:
        """Write L y. Entries that L leaves alone may stay unwritten."""

    def follow(self, powers: list[Array], span: float) -> Array:
        """The solution that `forced` gives, by any means."""

    def conserve(self, change: Array) -> None:
        """Remove what a change does to the invariants of F, which L alone need not keep."""


def multirate_step(
    full: Function,
    linear: Linear,
    y: Array,
    slope: Array,
    step: float,
    draft: Function | None = None,
) -> tuple[Array, Array]:
    """The next y and an estimate of its error. `slope` is full(y).

    A cheaper `draft` of `full` serves the inner stages.
    """
    moved = np.zeros_like(y)

    def stage(
        span: float, *powers: Array, function: Function = draft or full
    ) -> tuple[Array, Array]:
        """The state after `span`, and what F has gained there beyond L."""
        change = linear.follow([slope, *powers], span)
        linear.conserve(change)
        linear(change, moved)
        state = y + change
        return state, function(state) - slope - moved

    _, first = stage(step / 2)
    _, second = stage(step / 2, 2 * first)
    _, third = stage(step, 2 * second)
    result, last = stage(
        step, 2 * (first + second) - third, 2 * (third - first - second), function=full
    )
    error = step / 6 * (third - last)
    linear.conserve(error)
    return result, error


def forced(linear: Linear, powers: list[Array], span: float, substep: float) -> Array:
    """v(span) for v' = L v + Σ_k powers[k] (t/span)^k and v(0) = 0.

    With the powers of t as further unknowns the system is z' = A z, and a substep is Horner's rule
    for exp(hA) z. Each level of that rule is then one product with the rows v, L u and `powers`.
    """
    count = max(math.ceil(span / substep), 1)
    degrees, lengths = np.arange(len(powers)), span / count / np.arange(ORDER, 0, -1)
    factors = np.ones((count, ORDER, 2 + len(powers)))
    clock = start = (np.arange(count)[:, None] / count) ** degrees
    for level, length in enumerate(lengths):
        factors[:, level, 1], factors[:, level, 2:] = length, length * clock
        clock = start + length / span * degrees * np.roll(clock, 1, axis=1)
    u = np.zeros_like(powers[0])
    rows = np.array([u, u, *powers])
    v, moved = rows[:2]
    for n in range(count):
        for level in range(ORDER):
            if n or level:
                linear(u, moved)
            np.dot(factors[n, level], rows, out=u)
        v[:] = u
    return u
