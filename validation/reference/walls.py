"""Published tables and exact limits for elastic gases between diffuse walls.

The tables were read in public repositories, not in the journals: Rogozin's own data and his
transcriptions of Sone's tables in `olegrog/latex`, and Jiang's code in `sj90101/singularpde`. Each
normalisation was inferred from limits. Kn is the mean free path over the width, and the difference
Δv of the walls' speeds is in √(2T/m).
"""

import math

import numpy as np

Pair = tuple[float, float]

SONE_COUETTE = {0.1: 0.203, 0.4: 0.5088, 1.0: 0.7374, 10.0: 1.0578}
"""(√π/2) Kn: −2P_xy/Δv of hard spheres. Sone, Takata and Ohwada (1990)."""

SONE_FOURIER = {0.1128: 0.3246, 0.5642: 0.717, 1.128: 0.8577, 11.28: 1.083}
"""Kn: √2 q/ΔT of hard spheres. Sone's book (2007)."""

ROGOZIN = {
    (0.01, 1.0): (0.00562179, 1.0470),
    (0.1, 1.0): (0.0473358, 1.0731),
    (1.0, 1.0): (0.179494, 1.1379),
    (1.0, 5.0): (0.208391, 4.0998),
    (10.0, 2.0): (0.268196, 1.6529),
}
"""(Kn, Δv): −P_xy/2Δv and the mean temperature of hard spheres. Eur. J. Mech. B 60, 148 (2016).

His Monte Carlo runs differ from these by up to 6e-3, and the smallest Kn was not fully steady.
"""

JIANG_LUO = {
    0.01: (0.004900405010, 0.4930697808),
    0.1: (0.04155607783, 0.4412246410),
    1.0: (0.1694625753, 0.2518613400),
    10.0: (0.2611624603, 0.0729221130),
}
"""√2/width: −P_xy/2Δv, and u at the wall over Δv, of BGK. J. Comput. Phys. 316, 416 (2016)."""


def free_molecular(
    dim: int, temperatures: Pair, velocities: Pair, accommodation: Pair
) -> dict[str, float]:
    """The fluxes without collisions, when each particle has the Maxwellian of one of the walls."""
    t, u, (lower, upper) = np.array(temperatures), np.array(velocities), accommodation
    # The shares of the rising flux from the lower wall, and of the falling one from the upper.
    rising, falling = np.array(accommodation) / (lower + upper - lower * upper)
    weights = math.sqrt(math.pi / 2) * np.array([1 + rising - falling, 1 - rising + falling])
    flux = 1 / (weights @ t**-0.5)
    net = flux * (rising + falling - 1) * np.array([1, -1])
    return {
        "wall_stress": net @ u,
        "wall_pressure": flux * weights @ t**0.5,
        "wall_energy_flux": net @ ((dim + 1) * t + u**2) / 2,
    }


def barometric(y: np.ndarray, width: float, decay: float) -> np.ndarray:
    """The density with a mean of 1, for `decay` = mg/T."""
    return decay * width * np.exp(-decay * (y + width / 2)) / -math.expm1(-decay * width)
