"""The velocity distribution of the BGK and ES models in steady shear flow, Eq. (4.33):

    f(V) = β Pr ∫₀^∞ ds exp[−(β Pr − dζ₀/2) s] f_R(exp(ζ₀s/2) (V + a s V_y x̂)).

Velocities are in units of √(T/m), and f integrates to 1.
"""

from collections.abc import Iterator

import numpy as np

from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, cases, labelled
from kinetic.theory.shear import SteadyShear

_NODES = 16  # Gauss–Legendre nodes to a panel of the s integral
_BLOCK = 8192  # velocities taken at once, to stay within the cache
_REMAINDER = 1e-12  # the relative weight of the neglected end of the integral


@labelled()
def shear_cusp_exponent(
    alpha: Values, *, dim: int = 3, beta: Values = "diffusion", prandtl: Values = 1.0
) -> Values:
    """The power p = 2β Pr/ζ₀* − d of the non-analytic part |V|^p of Eq. (4.33) at V = 0.

    f(0) is infinite for p ≤ 0, f has a cusp for p ≤ 1, and its curvature is unbounded for p < 2.
    At α = 1, p is infinite.
    """
    state = SteadyShear.of(alpha, dim, beta, prandtl)
    with np.errstate(divide="ignore"):
        power = 2 * state.relaxation / state.zeta - state.dim
    return np.where(abs(power) < state.dim * check.ROUNDING, 0.0, power)


@labelled()
def shear_distribution(
    vx: Values,
    vy: Values,
    vz: Values = None,
    *,
    alpha: Values,
    beta: Values = "diffusion",
    prandtl: Values = 1.0,
) -> Values:
    """f of Eq. (4.33) at the given peculiar velocities; without `vz` the gas is two-dimensional.

    The relative error is below 1e-9 wherever f exceeds 1e-30, however near the origin. At V = 0
    the result is `inf` if `shear_cusp_exponent` is not positive. The components broadcast against
    each other: for a grid pass `*np.ix_(x, y, z)`, or the coordinates of a dataset.
    """
    state = SteadyShear.of(alpha, 2 if vz is None else 3, beta, prandtl)
    given = {"vx": vx, "vy": vy, "vz": 0.0 if vz is None else vz}
    given = {name: check.finite(name, v) for name, v in given.items()}
    *velocity, _ = check.together(**given, alpha=state.zeta)
    f = np.empty(velocity[0].shape)
    for part, parameters in cases(f.ndim, state.zeta, state.beta, state.prandtl):
        one = SteadyShear(state.dim, *map(np.asarray, parameters))
        f[part] = _distribution(one, *(v[part].ravel() for v in velocity)).reshape(f[part].shape)
    return f


def _distribution(state: SteadyShear, vx: np.ndarray, vy: np.ndarray, vz: np.ndarray) -> np.ndarray:
    """Eq. (4.33) for one set of parameters, in coordinates where f_R ∝ exp(−x² − y² − z²)."""
    reference = state.reference
    slope = reference[0, 1] / reference[1, 1]
    width_x = np.sqrt(2 * (reference[0, 0] - slope * reference[0, 1]))
    width_y, width_z = np.sqrt(2 * reference[1, 1]), np.sqrt(2 * reference[-1, -1])
    scaled = np.stack([(vx - slope * vy) / width_x, vy / width_y, vz / width_z])

    # Rates in units of β Pr. The shear keeps its form in the new coordinates.
    growth = float(state.zeta / (2 * state.relaxation))
    shear = float(state.rate / state.relaxation * width_y / width_x)
    decay = 1 - state.dim * growth

    integral = np.full(len(vx), 1 / decay if decay > check.ROUNDING else np.inf)
    moving = np.flatnonzero(scaled.any(axis=0))
    for start in range(0, len(moving), _BLOCK):
        block = moving[start : start + _BLOCK]
        integral[block] = _along_trajectories(scaled[:, block], growth, shear, decay)
    return integral / np.sqrt(np.linalg.det(2 * np.pi * reference))


def _along_trajectories(
    velocity: np.ndarray, growth: float, shear: float, decay: float
) -> np.ndarray:
    """∫₀^∞ ds exp(−decay s − |v(s)|²), where v(s) = exp(growth s) (x + shear s y, y, z).

    The velocities are carried along one panel at a time, each until a bound on the rest of its
    integral is negligible. Those near the origin, which make the cusp, simply travel further.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    x, y, z = velocity
    total, active, elapsed = np.zeros(len(x)), np.arange(len(x)), 0.0
    for width in _panels(growth, shear):
        s = width * (nodes[:, None] + 1) / 2
        with np.errstate(over="ignore", under="ignore"):
            square = np.exp(2 * growth * s) * ((x + shear * s * y) ** 2 + (y**2 + z**2))
            total[active] += width / 2 * weights @ np.exp(-decay * (elapsed + s) - square)

            stretch = np.exp(growth * width)
            x, y, z = stretch * (x + shear * width * y), stretch * y, stretch * z
            elapsed += width

            # From here on |v|² ≥ least (1 + 2 growth s), since x shrinks only if it opposes y.
            least = y**2 + z**2 + np.where(np.sign(x) * np.sign(y) < 0, 0, x) ** 2
            least = np.minimum(least, 1e300)
            fall = decay + 2 * growth * least
            height = np.exp(-decay * elapsed - least)
            unfinished = (fall <= 0) | (height > _REMAINDER * total[active] * fall)
        active, x, y, z = active[unfinished], x[unfinished], y[unfinished], z[unfinished]
        if not active.size:
            break
    return total


def _panels(growth: float, shear: float) -> Iterator[float]:
    """Panel widths: short at first, for fast particles, whose integrand falls at once.

    Later the sharpest feature is the peak where x passes through zero. Its width is 1/(shear y)
    and its height exp(−y²), so one panel width resolves every peak that matters.
    """
    width = 1 / (0.25 + 2 * growth + 1.5 * shear)
    yield width / 8
    while True:
        yield width
