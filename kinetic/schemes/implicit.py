"""An implicit step, for states that change little in a collision time.

The scheme is the L-stable SDIRK of order 4 in Hairer and Wanner, Solving Ordinary Differential
Equations II, Sec. IV.6. Its stages are solved like a steady state.
"""

from collections.abc import Callable

import numpy as np

from kinetic.schemes.anderson import Anderson
from kinetic.velocity.grid import Array

Function = Callable[[Array], Array]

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


def implicit_step(
    full: Function,
    invert: Function,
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
