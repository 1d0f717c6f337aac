"""Random numbers for the compiled loops. Each function returns its draw and the next state."""

import math

import numpy as np
from numba import njit

Vector = tuple[float, float, float]

# Standard deviations of noise that a bound allows each particle: it fails less than once in 10¹⁰.
SLACK = 5.0

inline = njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)


@inline
def normal(dim: int, state: np.uint64) -> tuple[Vector, np.uint64]:
    """A vector of unit normals, by the polar method."""
    x, y, square, state = disk(state)
    spread = math.sqrt(-2 * math.log(square) / square)
    if dim == 2:
        return (spread * x, spread * y, 0.0), state
    z, _, square, state = disk(state)
    return (spread * x, spread * y, z * math.sqrt(-2 * math.log(square) / square)), state


@inline
def exponential(state: np.uint64) -> tuple[float, np.uint64]:
    draw, state = uniform(state)
    return -math.log(1 - draw), state


@inline
def contact(g: Vector, dim: int, state: np.uint64) -> tuple[Vector, float, np.uint64]:
    """A contact direction n with the weight |g·n|, and g·n."""
    speed = math.sqrt(g[0] ** 2 + g[1] ** 2 + g[2] ** 2)
    while True:
        n, state = direction(dim, state)
        draw, state = uniform(state)
        approach = g[0] * n[0] + g[1] * n[1] + g[2] * n[2]
        if draw * speed <= abs(approach):
            return n, approach, state


@inline
def direction(dim: int, state: np.uint64) -> tuple[Vector, np.uint64]:
    """A uniform unit vector."""
    x, y, square, state = disk(state)
    if dim == 2:
        return ((x * x - y * y) / square, 2 * x * y / square, 0.0), state
    factor = 2 * math.sqrt(1 - square)
    return (factor * x, factor * y, 1 - 2 * square), state


@inline
def disk(state: np.uint64) -> tuple[float, float, float, np.uint64]:
    """A uniform point of the unit disk, and its squared radius."""
    while True:
        x, state = uniform(state)
        y, state = uniform(state)
        x, y = 2 * x - 1, 2 * y - 1
        square = x * x + y * y
        if 0 < square < 1:
            return x, y, square, state


@inline
def uniform(state: np.uint64) -> tuple[float, np.uint64]:
    word, state = bits(state)
    return np.int64(word >> np.uint64(11)) * 2.0**-53, state


@inline
def bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """SplitMix64 and its next state. Calls to NumPy's generator would dominate the loop."""
    state += np.uint64(0x9E3779B97F4A7C15)
    z = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31), state
