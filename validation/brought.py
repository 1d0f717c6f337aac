"""What users bring, drawn at random: starts far from a Gaussian, and rough contact factors."""

from collections.abc import Callable
from typing import Any

import numpy as np

import kinetic as kn

Function = Callable[..., Any]


def _speed(v: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.sqrt(sum(component**2 for component in v))


def _gaussian(v: tuple[np.ndarray, ...], mean: np.ndarray, width: float) -> np.ndarray:
    squares = sum((component - centre) ** 2 for component, centre in zip(v, mean, strict=True))
    return np.exp(-squares / (2 * width**2)) / width ** len(v)


def ring(random: np.random.Generator, dim: int) -> Function:
    """A ring of disks or a shell of spheres, with a radius of 1."""
    width = random.uniform(0.1, 0.5) if dim == 2 else random.uniform(0.25, 0.5)
    return lambda *v: np.exp(-((_speed(v) - 1) ** 2) / (2 * width**2))


def beams(random: np.random.Generator, dim: int) -> Function:
    """Two to four beams of unequal weights and widths."""
    count = random.integers(2, 5)
    means = random.normal(0, 0.8, (count, dim))
    widths = random.uniform(0.3 if dim == 2 else 0.6, 0.9, count)
    weights = random.uniform(0.2, 1, count)
    return lambda *v: sum(
        weight * _gaussian(v, mean, width)
        for weight, mean, width in zip(weights, means, widths, strict=True)
    )


def halo(random: np.random.Generator, dim: int) -> Function:
    """A Maxwellian, and so few fast particles that they carry 1e-4 to 1 times its sixth moment."""
    speed = random.uniform(6, 16 if dim == 2 else 10)
    share = 10 ** random.uniform(-4, 0) * dim * (dim + 2) * (dim + 4) / speed**6
    height = share / (speed * np.sqrt(2 * np.pi) if dim == 2 else 2 * speed**2)
    return lambda *v: (
        _gaussian(v, np.zeros(dim), 1) + height * np.exp(-((_speed(v) - speed) ** 2) / 2)
    )


def particles(random: np.random.Generator, dim: int) -> kn.Particles:
    """A sample of an anisotropic gas, of one with a long tail, or of two streams."""
    count = round(10 ** random.uniform(3, 4.5))
    v = random.normal(0, random.uniform(0.6, 1.2, dim), (count, dim))
    kind = random.integers(3)
    if kind == 1:
        v *= np.sqrt(random.gamma(4, size=(count, 1)))
    if kind == 2:
        v[:, 0] += random.choice([-1.5, 1.5], count)
    return kn.Particles(v)


STARTS = (ring, beams, halo, particles)


def start(random: np.random.Generator, dim: int) -> Any:
    """Any of these starts."""
    return STARTS[random.integers(len(STARTS))](random, dim)


def contact_factor(random: np.random.Generator) -> tuple[Function, float]:
    """A contact factor with a kink, a pole or a table, and a packing fraction up to near its end."""
    limit, kink = random.uniform(0.58, 0.64), random.uniform(0.3, 0.5)

    def dilute(phi: Any) -> Any:
        return (1 - phi / 2) / (1 - phi) ** 3

    def kinked(phi: float) -> float:
        return dilute(phi) if phi < kink else dilute(kink) * (limit - kink) / (limit - phi)

    def rooted(phi: float) -> float:
        return 1 / (1 - (phi / limit) ** (1 / 3))

    def powered(phi: float) -> float:
        return (1 - phi / limit) ** (-2.5 * limit)

    nodes = np.linspace(0, 0.65, random.integers(14, 131))

    def tabulated(phi: float) -> float:
        return np.interp(phi, nodes, dilute(nodes))

    factors = kinked, rooted, powered, tabulated
    gap = 10 ** random.uniform(-3, -0.05)
    return factors[random.integers(len(factors))], limit * (1 - gap)
