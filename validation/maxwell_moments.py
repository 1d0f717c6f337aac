"""The exact steady moments of Maxwell particles, from the closed hierarchy of Eq. (C1).

With m_n(k) = ⟨(k·V)^n⟩, p = (1+α)/2 and q = p (k·σ) σ, collisions change m_n at the rate

    β (d+2)/2 ⟨Σ_j C(n, j) m_j(q) m_{n−j}(k − q) − m_n(k)⟩,

averaged over the contact direction σ. This is linear in m_n, given the lower degrees. Both sides
are polynomials in k, so that collocation solves it exactly.
"""

from itertools import product
from math import comb, factorial, prod

import numpy as np

from kinetic.numerics import Array


def moment_ratios(
    pressure: Array, *, alpha: float, beta: float, friction: float, shear: float, heating: float
) -> Array:
    """⟨V^n⟩/⟨V^n⟩₀ for n = 2, 4, 6, or infinity where the moment diverges.

    Particles feel the acceleration −`friction` V − `shear` V_y x̂, and a noise with dT/dt = `heating`.
    """
    dim = len(pressure)
    k = np.random.default_rng(0).normal(size=(120, dim))
    sigma, weights = _sphere(dim)
    q = (1 + alpha) / 2 * (k @ sigma.T)[..., None] * sigma
    rest, rate = k[:, None] - q, beta * (dim + 2) / 2
    second = [pressure[tuple(np.repeat(range(dim), powers))] for powers in _powers(dim, 2)]
    moments, ratios = {2: np.array(second)}, np.array([1.0, np.inf, np.inf])

    def m(degree: int, points: Array) -> Array:
        return _basis(points, degree) @ moments[degree]

    for n in (4, 6):
        basis = _basis(k, n)
        gain = np.einsum("ksb,s->kb", _basis(q, n) + _basis(rest, n), weights)
        slope = _basis(k + 1e-30j * np.eye(dim)[1], n).imag / 1e-30
        linear = rate * (gain - basis) - n * friction * basis - shear * k[:, :1] * slope
        source = rate * sum(comb(n, j) * m(j, q) * m(n - j, rest) for j in range(2, n, 2)) @ weights
        source += comb(n, 2) * heating * (k**2).sum(axis=1) * m(n - 2, k)
        matrix, vector = (np.linalg.lstsq(basis, side)[0] for side in (linear, source))
        if np.linalg.eigvals(matrix).real.max() >= 0:
            break
        moments[n] = np.linalg.solve(matrix, -vector)
        tensor = dict(zip(_powers(dim, n), moments[n], strict=True))
        speed = sum(
            _multinomial(half) * tensor[tuple(2 * h for h in half)] for half in _powers(dim, n // 2)
        )
        ratios[n // 2 - 1] = speed / prod(range(dim, dim + n, 2))
    return ratios


def _powers(dim: int, degree: int) -> list[tuple[int, ...]]:
    return [powers for powers in product(range(degree + 1), repeat=dim) if sum(powers) == degree]


def _multinomial(powers: tuple[int, ...]) -> int:
    return factorial(sum(powers)) // prod(map(factorial, powers))


def _basis(k: Array, degree: int) -> Array:
    """The factor of each moment ⟨V_x^i V_y^j V_z^l⟩ in m_degree(k), along a new last axis."""
    table = np.vander(k.ravel(), degree + 1, increasing=True).reshape(*k.shape, -1)
    columns = [
        _multinomial(powers) * prod(table[..., axis, n] for axis, n in enumerate(powers))
        for powers in _powers(k.shape[-1], degree)
    ]
    return np.stack(columns, axis=-1)


def _sphere(dim: int) -> tuple[Array, Array]:
    """Directions and weights that average polynomials up to degree 13 exactly."""
    circle = np.exp(2j * np.pi * np.arange(14) / 14)
    heights, weights = np.polynomial.legendre.leggauss(7) if dim == 3 else ([0.0], [2.0])
    ring = np.outer(np.sqrt(1 - np.square(heights)), circle).ravel()
    sigma = np.column_stack([ring.real, ring.imag, np.repeat(heights, 14)])
    return sigma[:, :dim], np.repeat(weights, 14) / 28
