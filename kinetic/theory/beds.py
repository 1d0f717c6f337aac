"""An open bed in the limit of weak inelasticity, where it is Maxwellian at one temperature T.

In the units of a `Bed`, its density is then n = (M/T) exp(−y/T), with M = ∫n dy. The collisions take
out the power (d/2) ∫ nTζ dy = (d + 2)(1 − α²) M² √T / 16. An elastic sawtooth puts in M, its speed times
the weight. An elastic sine gives 2 on average to each of the M/√(2πT) grains that meet it in unit time.
"""

import math

import numpy as np

from kinetic.docstrings import documented
from kinetic.flows import LAYER
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES


@documented(PASSAGES)
@labelled()
def bed_temperature(alpha: Values, layers: Values, *, dim: int = 3, floor: str = "sine") -> Values:
    """The temperature of a bed on an elastic floor as α → 1, which is also its centre of mass.

    Parameters
    ----------
    alpha : float or array_like
        The coefficient of restitution α of the grains, from 0 to 1. It must be below 1 if the floor
        vibrates.
    layers : float or array_like
        Nσ^(d−1) over the area of the floor, for N grains of diameter σ. It is above 0.
    {dim}
    floor : {"sine", "sawtooth", "thermal"}, default "sine"
        The motion of the floor, as for `kinetic.Bed`.

    Returns
    -------
    float or ndarray or DataArray
        T in units of mU², with U the peak speed of the floor, or in units of the temperature of a
        thermal floor.

    {raises}

    Notes
    -----
    This result is not in the paper. It balances the power of the floor against the cooling of a
    Maxwellian gas at one temperature::

        T = 32/[√(2π)(d + 2)(1 − α²)M]    on a sine floor,
        T = {16/[(d + 2)(1 − α²)M]}²      on a sawtooth,
        T = 1                             on a thermal floor.

    Here M = ∫n dy is `layers` times 16√π/5 for spheres, or times 2√π for disks.

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.bed_temperature(0.99, 1):.1f}")
    22.6
    """
    d = check.dimension(dim)
    floor = check.one_of("floor", floor, ("sine", "sawtooth", "thermal"))
    alpha, layers = check.together(
        alpha=check.restitution(alpha), layers=check.positive("layers", layers)
    )
    if floor == "thermal":
        return np.ones_like(alpha)
    check.require("alpha", alpha, alpha < 1, "a value below 1, or the floor heats the bed for ever")
    loss = (d + 2) * (1 - alpha) * (1 + alpha) * LAYER[d] * layers / 16
    if floor == "sawtooth":
        return loss**-2
    return 2 / (math.sqrt(2 * math.pi) * loss)
