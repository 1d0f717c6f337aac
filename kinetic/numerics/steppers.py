"""Two Runge–Kutta steps of order 4 for y′ = F(y), each with an estimate of its error.

`multirate_step` is for an F with a stiff but cheap linear part L. It is the exponential method ETDRK4-B
of Krogstad, J. Comput. Phys. 203, 75 (2005), which stays stable however fast L oscillates. Each stage
solves y′ = L y + a polynomial in time, by substeps of its Taylor series. The error estimate, of order
3, puts the result in place of the last stage.

`implicit_step` is for states that change little in a collision time. It is the L-stable SDIRK of Hairer
and Wanner, Solving Ordinary Differential Equations II, Sec. IV.6, whose tableau stands below.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.numerics.compiled import reproducibly

Slope = Callable[[Array], Array]

ORDER = 4
REAL_STABILITY = 2.2
"""The step times the fastest decay rate outside L must stay below this."""
DIAGONAL = 1 / 4
_STAGES = (
    (),
    (1 / 2,),
    (17 / 50, -1 / 25),
    (371 / 1360, -137 / 2720, 15 / 544),
    (25 / 24, -49 / 48, 125 / 16, -85 / 12),
)
_ERROR = (25 / 24 - 59 / 48, -49 / 48 + 17 / 96, 125 / 16 - 225 / 32, 0, 1 / 4)
_ITERATIONS = 40
"""A stage that takes more iterations than this is better served by a shorter step."""


class Linear(Protocol):
    """The linear part L of a slope."""

    def __call__(self, y: Array, out: Array) -> None:
        """Write L y. Entries that L leaves alone may stay unwritten."""

    def follow(self, powers: list[Array], span: float) -> Array:
        """The solution that `forced` gives, by any means."""

    def conserve(self, change: Array) -> None:
        """Remove what a change does to the invariants of F, which L alone need not keep."""


def multirate_step(
    full: Slope, linear: Linear, y: Array, slope: Array, step: float
) -> tuple[Array, Array]:
    """The next y and an estimate of its error. `slope` is full(y)."""
    moved = np.zeros_like(y)

    def stage(span: float, *powers: Array) -> tuple[Array, Array]:
        """The state after `span`, and what F has gained there beyond L."""
        change = linear.follow([slope, *powers], span)
        linear.conserve(change)
        linear(change, moved)
        state = y + change
        return state, full(state) - slope - moved

    _, first = stage(step / 2)
    _, second = stage(step / 2, 2 * first)
    _, third = stage(step, 2 * second)
    result, last = stage(step, 2 * (first + second) - third, 2 * (third - first - second))
    error = step / 6 * (third - last)
    linear.conserve(error)
    return result, error


def forced(linear: Linear, powers: list[Array], span: float, substep: float) -> Array:
    """v(span) for v' = L v + Σ_k powers[k] (t/span)^k and v(0) = 0.

    With the powers of t as further unknowns the system is z' = A z, and a substep is Horner's rule
    for exp(hA) z. Each level of that rule is then one product with the rows v, L u and `powers`.
    """
    count = max(math.ceil(span / substep), 1)
    degrees = np.arange(len(powers))
    lengths = span / count / np.arange(ORDER, 0, -1)
    factors = np.ones((count, ORDER, 2 + len(powers)))
    clock = start = (np.arange(count)[:, None] / count) ** degrees
    for level, length in enumerate(lengths):
        factors[:, level, 1], factors[:, level, 2:] = length, length * clock
        clock = start + length / span * degrees * clock[:, degrees - 1]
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


def exactly_forced(matrices: Array, powers: Array, span: float) -> Array:
    """What `forced` gives, for a stack of small matrices L and their powers[..., k], by an exponential."""
    from scipy.linalg import expm

    size, count = powers.shape[1:]
    system = np.pad(span * np.concatenate([matrices, powers], axis=2), ((0, 0), (0, count), (0, 0)))
    system[:, size:, size:] = np.diag(np.arange(1, count), -1)
    with reproducibly():  # SciPy may not have been loaded when the solve began.
        return expm(system)[:, :size, size]


def implicit_step(
    full: Slope,
    invert: Slope,
    y: Array,
    step: float,
    weights: Array,
    small: Callable[[Array], bool],
) -> tuple[Array, Array]:
    """The next y and an estimate of its error, which is infinite if a stage does not converge.

    `invert` is roughly (1 − DIAGONAL·step·F′)⁻¹, and `small` tells when a correction is negligible.
    """
    increments = np.zeros((len(_STAGES), len(y)))
    accelerate = Anderson(weights, 16)
    for stage, row in enumerate(_STAGES):
        known = y + np.array(row) @ increments[:stage]
        value = known + DIAGONAL * increments[stage - 1]
        accelerate.change_target()
        for _ in range(_ITERATIONS):
            correction = invert(known + DIAGONAL * step * full(value) - value)
            value = accelerate(value, correction)
            if not np.isfinite(value).all():
                return y, np.full_like(y, np.inf)
            if small(correction):
                break
        else:
            return y, np.full_like(y, np.inf)
        increments[stage] = (value - known) / DIAGONAL
    # The embedded scheme does not damp fast modes, so its estimate is filtered.
    return value, invert(np.array(_ERROR) @ increments)


def integrated(*problem: Any, **settings: Any) -> Any:
    """scipy's `solve_ivp` for a few unknowns, but with an error where that would stop short."""
    from scipy.integrate import solve_ivp

    path = solve_ivp(*problem, **settings)
    if not path.success:
        raise ConvergenceError(
            f"An equation in time could not be followed beyond {path.t[-1]:.3g} ({path.message}): "
            "ask for earlier times, or less extreme rates."
        )
    return path
