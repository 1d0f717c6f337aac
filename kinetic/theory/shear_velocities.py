"""The velocity distribution of the BGK and ES models in steady shear flow, Eq. (4.33):

    f(V) = β Pr ∫₀^∞ ds exp[−(β Pr − dζ₀/2) s] f_R(exp(ζ₀s/2) (V + a s V_y x̂)).

Velocities are in units of √(T/m), and f integrates to 1.
"""

from collections.abc import Iterator

import numpy as np

from kinetic.docstrings import documented
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, cases, labelled
from kinetic.theory._passages import PASSAGES
from kinetic.theory.shear import SteadyShear

_NODES = 16  # Gauss–Legendre nodes to a panel of the s integral
_BLOCK = 8192  # velocities taken at once, to stay within the cache
_REMAINDER = 1e-12  # the relative weight of the neglected end of the integral

# The panels in a unit of s: a least number, and more for each unit of the growth and of the shear.
_LEAST_PANELS, _PANELS_FOR_GROWTH, _PANELS_FOR_SHEAR = 0.25, 2, 1.5
_FIRST_PANEL = 1 / 8  # the width of the first panel over that of the others


@documented(PASSAGES)
@labelled()
def shear_cusp_exponent(
    alpha: Values, *, dim: int = 3, beta: Values = "diffusion", prandtl: Values = 1.0
) -> Values:
    """The power of the singularity at V = 0 of the distribution of BGK or ES in steady shear flow.

    Parameters
    ----------
    {alpha}
    {dim}
    {shear_beta}
    {shear_prandtl}

    Returns
    -------
    float or ndarray or DataArray
        The power p. It is infinite at α = 1.

    {raises}

    See Also
    --------
    shear_distribution : The distribution itself.

    Notes
    -----
    The distribution (4.33) has a non-analytic part in ``|V|^p``, which the paper does not mention.
    With ζ₀* = (d + 2)(1 − α²)/4d::

        p = 2β Pr/ζ₀* − d.

    So f(0) is infinite for p ≤ 0, f has a cusp for p ≤ 1, and its curvature is unbounded for p < 2.
    All its moments are finite.
    """
    state = SteadyShear.of(alpha, dim, beta, prandtl)
    with np.errstate(divide="ignore"):
        power = 2 * state.relaxation / state.zeta - state.dim
    return np.where(abs(power) < state.dim * check.ROUNDING, 0.0, power)


@documented(PASSAGES)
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
    """The velocity distribution of BGK or ES in steady uniform shear flow.

    Parameters
    ----------
    vx, vy : float or array_like
        The peculiar velocity along the flow and along its gradient, in units of √(T/m). The
        components broadcast against each other: for a grid, pass ``*np.ix_(x, y, z)`` or the
        coordinates of a dataset.
    vz : float or array_like, optional
        The third component. Without it the gas is two-dimensional.
    {alpha}
    {shear_beta}
    {shear_prandtl}

    Returns
    -------
    float or ndarray or DataArray
        f at these velocities, normalised to integrate to 1. At V = 0 it is infinite if
        `shear_cusp_exponent` is not positive.

    {raises}

    Notes
    -----
    This is Eq. (4.33), with the Gaussian f_R of Eq. (4.11) and all rates in units of ν₀::

        f(V) = β Pr ∫₀^∞ ds exp[−(β Pr − dζ₀/2) s] f_R(exp(ζ₀s/2) (V + a s V_y x̂)).

    The relative error is below 1e-9 wherever f exceeds 1e-30, however near the origin.

    Examples
    --------
    >>> import kinetic as kn
    >>> kn.theory.shear_distribution([-1, 1], 1, alpha=0.7).round(4).tolist()
    [0.0805, 0.0266]
    """
    state = SteadyShear.of(alpha, 2 if vz is None else 3, beta, prandtl)
    given = {"vx": vx, "vy": vy, "vz": 0.0 if vz is None else vz}
    given = {name: check.finite(name, v) for name, v in given.items()}
    *velocity, _ = check.together(**given, alpha=state.zeta)
    f = np.empty(velocity[0].shape)
    for part, parameters in cases(f.ndim, state.zeta, state.beta, state.prandtl):
        one = SteadyShear(state.dim, *map(np.asarray, parameters))
        components = [v[part].ravel() for v in velocity]
        f[part] = _distribution(one, *components).reshape(f[part].shape)
    return f


def _distribution(state: SteadyShear, vx: np.ndarray, vy: np.ndarray, vz: np.ndarray) -> np.ndarray:
    """Eq. (4.33) for one set of parameters, in coordinates where f_R ∝ exp(−x² − y² − z²)."""
    reference = state.reference
    slope = reference[0, 1] / reference[1, 1]
    width_x = np.sqrt(2 * (reference[0, 0] - slope * reference[0, 1]))
    width_y = np.sqrt(2 * reference[1, 1])
    width_z = np.sqrt(2 * reference[-1, -1])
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
    total = np.zeros(len(x))
    active = np.arange(len(x))
    elapsed = 0.0
    for width in _panels(growth, shear):
        s = width * (nodes[:, None] + 1) / 2
        with np.errstate(over="ignore", under="ignore"):
            square = np.exp(2 * growth * s) * ((x + shear * s * y) ** 2 + (y**2 + z**2))
            total[active] += width / 2 * weights @ np.exp(-decay * (elapsed + s) - square)

            stretch = np.exp(growth * width)
            x = stretch * (x + shear * width * y)
            y = stretch * y
            z = stretch * z
            elapsed += width

            # From here on |v|² ≥ least (1 + 2 growth s), since x shrinks only if it opposes y.
            least = y**2 + z**2 + np.where(np.sign(x) * np.sign(y) < 0, 0, x) ** 2
            least = np.minimum(least, 1e300)
            fall = decay + 2 * growth * least
            height = np.exp(-decay * elapsed - least)
            unfinished = (fall <= 0) | (height > _REMAINDER * total[active] * fall)
        active = active[unfinished]
        x = x[unfinished]
        y = y[unfinished]
        z = z[unfinished]
        if not active.size:
            break
    return total


def _panels(growth: float, shear: float) -> Iterator[float]:
    """Panel widths: short at first, for fast particles, whose integrand falls at once.

    Later the sharpest feature is the peak where x passes through zero. Its width is 1/(shear y)
    and its height exp(−y²), so one panel width resolves every peak that matters.
    """
    width = 1 / (_LEAST_PANELS + _PANELS_FOR_GROWTH * growth + _PANELS_FOR_SHEAR * shear)
    yield width * _FIRST_PANEL
    while True:
        yield width
