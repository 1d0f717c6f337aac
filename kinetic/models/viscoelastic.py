"""Viscoelastic spheres: the damped Hertz contact x″ + γ√x x′ + x^(3/2) = 0.

The contact starts at x = 0 with x′ = u, and ends when the force vanishes; α is then −x′/u. Scaling
shows that it depends on the damping g = γu^(1/5) alone.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev

from kinetic import checks
from kinetic.errors import InputError
from kinetic.models.restitution import Law, tabulate
from kinetic.velocity.grid import Array

_SPAN = (-13.0, 7.0)
"""The range of ln g that is integrated. Beyond it, 1 − α ∝ g and α ∝ g^(−5/3)."""
_DEGREE = 72


class Viscoelastic(Law):
    """The restitution of viscoelastic spheres that have `alpha` at an impact speed of 1.

    It holds at all speeds: 1 − α grows as u^(1/5) at low ones, and α falls as u^(−1/3) at high ones.
    """

    name = "viscoelastic"

    def __init__(self, alpha: float) -> None:
        self.alpha = checks.number("alpha", alpha)
        if not 0 < self.alpha <= 1:
            raise InputError(
                "Viscoelastic takes the restitution at an impact speed of 1, above 0 and at most 1, "
                f"not {self.alpha:g}."
            )
        self.damping = _damping(self.alpha)
        """γ."""
        super().__init__(*tabulate(lambda speed: _restitution(self.damping * speed**0.2)))

    def __repr__(self) -> str:
        return f"Viscoelastic({self.alpha!r})"

    @property
    def nominal(self) -> float:
        return self.alpha


def _restitution(damping: Array) -> Array:
    return 1 / (1 + np.exp(_log_odds(np.log(damping))))


def _damping(alpha: float) -> float:
    from scipy.optimize import brentq

    if alpha == 1:
        return 0.0
    odds = math.log((1 - alpha) / alpha)
    return math.exp(brentq(lambda x: _log_odds(x) - odds, -50, 500, xtol=1e-14))


def _log_odds(x: Array) -> Array:
    """ln[(1 − α)/α] at ln g = x. It is smooth, and straight at both ends."""
    low, high = _SPAN
    beyond = np.minimum(x - low, 0) + 5 / 3 * np.maximum(x - high, 0)
    return _interpolant()(np.clip(x, low, high)) + beyond


@cache
def _interpolant() -> Chebyshev:
    return Chebyshev.interpolate(lambda x: np.vectorize(_contact)(np.exp(x)), _DEGREE, _SPAN)


def _contact(damping: float) -> float:
    """ln[(1 − α)/α] of one impact at unit speed, in the variable s = √t that makes it smooth."""
    from scipy.integrate import solve_ivp

    def slope(s: float, state: Array) -> list[float]:
        x, v, _ = state.tolist()
        root = 2 * s * math.sqrt(max(x, 0))
        return [2 * s * v, -root * (damping * v + x), root * v * v]

    def force(_: float, state: Array) -> float:
        return damping * state[1] + state[0]

    force.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(slope, (0, 3), [0, 1, 0], "DOP853", events=force, rtol=1e-10, atol=1e-14)
    x, v, heat = path.y[:, -1]
    # The energy that is lost, as heat and in the dent, gives 1 − α without cancellation.
    alpha, lost = -v if damping < 1 else x / damping, 2 * damping * heat + 0.8 * max(x, 0) ** 2.5
    return math.log(lost / ((1 + alpha) * alpha))
