"""The exact moments in time of a gas that relaxes to a Gaussian, from a Maxwellian start.

The moments m_abc = ⟨V_x^a V_y^b V_z^c⟩ up to degree 6 obey a closed system: shear couples a to b,
drag and diffusion act on each exponent, and collisions pull m towards the moments of the Gaussian.
"""

from itertools import product
from math import factorial, prod
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from kinetic.numerics import Array


class Problem(NamedTuple):
    """`beta` and `zeta` are the rates of stress relaxation and of cooling at T = 1."""

    dim: int
    beta: float
    zeta: float
    prandtl: float = 1.0
    shear: float = 0.0
    noise: float = 0.0
    friction: float = 0.0
    bath_temperature: float = 0.0


def history(problem: Problem, times: Array) -> dict[str, Any]:
    """T, P/nT and ⟨V^n⟩/⟨V^n⟩₀ at `times`. The unknowns are ln T and m in units of √T."""
    dim, beta, zeta, prandtl, shear, noise, friction, bath = problem
    powers = [
        p
        for p in product(range(7), range(7), range(0, 7 if dim == 3 else 1, 2))
        if sum(p) in (0, 2, 4, 6)
    ]
    place = {p: k for k, p in enumerate(powers)}
    degrees = np.sum(powers, axis=1)
    shearing, spreading = np.zeros((2, len(powers), len(powers)))
    for k, (a, b, c) in enumerate(powers):
        if a:
            shearing[k, place[a - 1, b + 1, c]] = -shear * a
        for n, lower in ((a, (a - 2, b, c)), (b, (a, b - 2, c)), (c, (a, b, c - 2))):
            if n > 1:
                spreading[k, place[lower]] = n * (n - 1)
    second = [place.get(p, 0) for p in ((2, 0, 0), (1, 1, 0), (0, 2, 0), (0, 0, 2))]
    unit = np.array([1.0, 0.0, 1.0, 1.0])

    def slope(_: float, y: Array) -> Array:
        temperature, m = np.exp(y[0]), y[1:]
        diffusion = (noise / 2 + friction * bath) / temperature
        heating = 2 * diffusion - 2 / dim * shear * m[second[1]]
        reference = _gaussian(powers, *((unit - (1 - prandtl) * m[second]) / prandtl))
        change = shearing @ m + diffusion * (spreading @ m) - degrees * heating / 2 * m
        change += beta * prandtl * temperature**0.5 * (reference - m)
        # The trace is 1 by definition. This keeps rounding errors from growing in it.
        excess = np.mean(m[[second[0], *second[2 : dim + 1]]]) - 1
        change -= (abs(heating) + beta * temperature**0.5) * excess * (degrees == 2) * m
        return np.append(heating - zeta * temperature**0.5 - 2 * friction, change)

    start = np.append(0.0, _gaussian(powers, *unit))
    least = 1e-13 * np.array([1, *(min(shear, 1) or 1 if p[0] % 2 else 1 for p in powers)])
    path = solve_ivp(slope, (0, times[-1]), start, "LSODA", times, rtol=1e-12, atol=least).y
    m = dict(zip(powers, path[1:], strict=True))
    pressure = np.zeros((len(times), dim, dim))
    for i, j in product(range(dim), repeat=2):
        pressure[:, i, j] = m.get(tuple(np.bincount([i, j], minlength=3)), 0.0)
    ratios = [
        sum(_count(p) * m[p] for p in powers if sum(p) == n and p[0] % 2 == 0)
        / prod(range(dim, dim + n, 2))
        for n in (2, 4, 6)
    ]
    return {
        "temperature": np.exp(path[0]),
        "pressure": pressure,
        "moment_ratio": np.transpose(ratios),
    }


def _count(powers: tuple[int, ...]) -> int:
    """How often this monomial occurs in (V²)^(n/2)."""
    return factorial(sum(powers) // 2) // prod(factorial(n // 2) for n in powers)


def _gaussian(powers: list[tuple[int, ...]], xx: float, xy: float, yy: float, zz: float) -> Array:
    """The moments of a Gaussian, by Isserlis's recursion. `powers` are in lexical order."""
    m: dict[tuple[int, ...], float] = {(0, 0, 0): 1.0}
    for a, b, c in powers[1:]:
        if c:
            m[a, b, c] = (c - 1) * zz * m[a, b, c - 2]
        elif a:
            m[a, b, 0] = (a - 1) * xx * m.get((a - 2, b, 0), 0) + b * xy * m.get(
                (a - 1, b - 1, 0), 0
            )
        else:
            m[0, b, 0] = (b - 1) * yy * m[0, b - 2, 0]
    return np.array(list(m.values()))
