"""How well a given f solves the steady equation of sheared disks, by plain quadrature.

    −a V_y ∂f/∂V_x − γ ∇·(V f) = β σ ∫dV₁ ∫dn Θ(g·n) g·n [f(V″) f(V₁″)/α² − f(V) f(V₁)]

Here g = V − V₁, and V″ = V − (1 + 1/α)(g·n) n/2 is the velocity before the collision.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import map_coordinates

_DIAMETER = 1 / (2 * math.sqrt(math.pi))
"""σ, in the units where ν₀ = 1."""
_CORE, _COUNTS = 5.0, (200, 130, 180)
_STEP = 1e-4


def imbalance(
    f: Callable[[np.ndarray, np.ndarray], np.ndarray],
    points: np.ndarray,
    reach: float,
    alpha: float,
    shear: float,
    drag: float,
    beta: float,
    fineness: float = 1.0,
) -> np.ndarray:
    """The difference of the two sides at points[n], over the larger of the gain and the loss.

    f is negligible beyond `reach`. `fineness` multiplies the sizes of all rules.
    """
    middle, count, directions = (round(fineness * n) for n in _COUNTS)
    end = math.asinh(reach / _CORE)
    nodes = _CORE * np.sinh(np.linspace(-end, end, 2 * middle + 1))
    half = f(*np.meshgrid(nodes, nodes[middle:], indexing="ij"))
    table = np.log(np.fmax(np.hstack([half[::-1, :0:-1], half]), 1e-200))

    def logarithm(v: np.ndarray) -> np.ndarray:
        places = (np.arcsinh(v / _CORE) / end + 1) * middle
        return map_coordinates(table, places, order=1, cval=-460.0)

    x, step = np.linspace(-end, end, count, retstep=True)
    partners = np.reshape(np.meshgrid(*[_CORE * np.sinh(x)] * 2), (2, -1))
    areas = np.outer(*[_CORE * np.cosh(x) * step] * 2).ravel()
    found = []
    for point in points:
        v, gain = point[:, None], 0.0
        for angle in math.pi * np.arange(directions) / directions:
            n = np.array([[math.cos(angle)], [math.sin(angle)]])
            approach = np.sum((v - partners) * n, axis=0)
            kick = (1 + 1 / alpha) / 2 * approach * n
            pairs = np.exp(logarithm(v - kick) + logarithm(partners + kick))
            gain += math.pi / directions / alpha**2 * (areas * np.abs(approach)) @ pairs
        loss = 2 * (areas * np.hypot(*(v - partners))) @ np.exp(logarithm(partners))
        upstream = drag * point + [shear * point[1], 0]
        before, here, after = f(*(v + _STEP * np.outer(upstream, [1, 0, -1])))
        flow = (after - before) / (2 * _STEP) - 2 * drag * here
        found.append((flow / (beta * _DIAMETER) + loss * here - gain) / max(gain, loss * here))
    return np.array(found)
