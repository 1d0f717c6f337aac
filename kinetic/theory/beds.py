"""An open bed in the limit of weak inelasticity, where it is Maxwellian at one temperature T.

In the units of a `Bed`, its density is then n = (M/T) exp(−y/T), with M = ∫n dy. The collisions take
out the power (d/2) ∫ nTζ dy = (d + 2)(1 − α²) M² √T / 16. An elastic sawtooth puts in M, its speed times
the weight. An elastic sine gives 2 on average to each of the M/√(2πT) grains that meet it in unit time.
"""

import math

import numpy as np

from kinetic.flows import LAYER
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled


@labelled()
def bed_temperature(alpha: Values, layers: Values, *, dim: int = 3, floor: str = "sine") -> Values:
    """The temperature of a bed on an elastic floor as α → 1, which is also its centre of mass.

    Parameters
    ----------
    alpha : float or array
        The coefficient of restitution of the grains. It must be below 1 if the floor vibrates.
    layers : float or array
        Nσ^(d−1) over the area of the floor.
    dim : {3, 2}, default 3
        Spheres or disks.
    floor : {"sine", "sawtooth", "thermal"}, default "sine"
        As for `Bed`.

    Returns
    -------
    float or array
        T in the units of a `Bed`. With M = C·`layers` it is 32/[√(2π)(d + 2)(1 − α²)M] on a sine,
        the square of 16/[(d + 2)(1 − α²)M] on a sawtooth, and 1 on a thermal floor.

    Examples
    --------
    >>> from kinetic import theory
    >>> round(float(theory.bed_temperature(0.99, 1)), 1)
    22.6
    """
    d = check.dimension(dim)
    floor = check.one_of("floor", floor, ("sine", "sawtooth", "thermal"))
    alpha, layers = check.restitution(alpha), check.positive("layers", layers)
    alpha, layers = check.together(alpha=alpha, layers=layers)
    if floor == "thermal":
        return np.ones_like(alpha)
    check.require("alpha", alpha, alpha < 1, "a value below 1, or the floor heats the bed for ever")
    loss = (d + 2) * (1 - alpha) * (1 + alpha) * LAYER[d] * layers / 16
    if floor == "sawtooth":
        return loss**-2
    return 2 / (math.sqrt(2 * math.pi) * loss)
