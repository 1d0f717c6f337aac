"""The approach to steady shear flow: Eq. (4.22) in time, with ν₀ ∝ √T."""

from typing import NamedTuple

import numpy as np

from kinetic.docstrings import documented
from kinetic.errors import ConvergenceError, InputError
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, cases, labelled
from kinetic.theory._passages import PASSAGES
from kinetic.theory.shear import SteadyShear

_RELAXATION_TIMES = 100
"""After so many relaxation times of the stress, an implicit method takes over."""


class ShearHistory(NamedTuple):
    """T/T(0), and P_ij/(nT) with the trailing axes i and j."""

    temperature: Values
    pressure: Values


@documented(PASSAGES)
def transient_shear(
    times: Values,
    alpha: Values,
    *,
    rate: Values,
    dim: int = 3,
    beta: Values = "diffusion",
    initial: Values = None,
    friction: Values = 0.0,
    bath_temperature: Values = 1.0,
) -> ShearHistory:
    """The temperature and the pressure tensor of uniform shear flow in time.

    Parameters
    ----------
    times : float or array_like
        The times, 0 or greater and in any order, in units of 1/ν₀ at t = 0.
    {alpha}
    rate : float or array_like
        The shear rate a, 0 or greater, in units of ν₀ at t = 0.
    {dim}
    {shear_beta}
    initial : array_like, optional
        One matrix P_ij/(nT) at t = 0. It is symmetric, has the trace d and has no negative
        eigenvalue. The default is the identity.
    friction : float or array_like, default 0
        The friction γ of a surrounding fluid, 0 or greater, in units of ν₀ at t = 0.
    bath_temperature : float or array_like, default 1
        The temperature T_b of that fluid over T(0), 0 or greater.

    Returns
    -------
    temperature : float or ndarray or DataArray
        T/T(0). This and `pressure` are the fields of a named tuple.
    pressure : ndarray or DataArray
        P_ij/(nT), along two last axes that in xarray are named ``i`` and ``j``.

    {raises}
    ConvergenceError
        If the equation cannot be integrated as far as the last time.

    Notes
    -----
    Equation (4.22) is integrated to 1e-11, with ν₀ and ζ₀ in proportion to √T and with the term of
    the fluid added::

        ∂ₜP_ij + a(δ_ix P_yj + δ_jx P_iy) + ζ₀P_ij = −βν₀(P_ij − nT δ_ij) − 2γ(P_ij − nT_b δ_ij).

    {shear_exact}

    Examples
    --------
    >>> import kinetic as kn
    >>> history = kn.theory.transient_shear([0, 1, 2], 0.7, rate=1)
    >>> history.temperature.round(3).tolist()
    [1.0, 1.02, 1.202]
    """
    d = check.dimension(dim)
    pressure = _pressure(times, alpha, rate, beta, friction, bath_temperature, _initial(initial, d))
    temperature: Values = sum(pressure[..., k, k] for k in range(d)) / d
    if isinstance(pressure, np.ndarray):
        return ShearHistory(temperature, pressure / np.asarray(temperature)[..., None, None])
    temperature = temperature.drop_vars(["i", "j"], errors="ignore")
    return ShearHistory(temperature, pressure / temperature)


def _initial(initial: Values, d: int) -> np.ndarray:
    if initial is None:
        return np.eye(d)
    matrix = check.finite("initial", initial)
    if matrix.shape != (d, d) or not np.allclose(matrix, matrix.T, rtol=0, atol=1e-9):
        raise InputError(f"initial is not a symmetric {d} by {d} matrix; give P_ij/(nT) as one.")
    if abs(np.trace(matrix) / d - 1) > 1e-6:
        raise InputError(
            f"initial has the trace {np.trace(matrix):.8g}; divide it by nT, so that it is {d}."
        )
    if np.linalg.eigvalsh(matrix)[0] < -check.ROUNDING:
        raise InputError("initial has a negative eigenvalue; give the pressure of a real gas.")
    return (matrix + matrix.T) * d / (2 * np.trace(matrix))


@labelled(output=("i", "j"))
def _pressure(
    times: Values,
    alpha: Values,
    rate: Values,
    beta: Values,
    friction: Values,
    bath: Values,
    initial: np.ndarray,
) -> Values:
    """P_ij/(nT(0))."""
    times = check.non_negative("times", times)
    rate = check.non_negative("rate", rate)
    friction = check.non_negative("friction", friction)
    bath = check.non_negative("bath_temperature", bath)
    state = SteadyShear.of(alpha, len(initial), beta)
    shape = check.common_shape(
        times=times.shape,
        alpha=state.zeta.shape,
        rate=rate.shape,
        friction=friction.shape,
        bath_temperature=bath.shape,
    )
    times = np.broadcast_to(times, shape)
    pressure = np.empty(shape + initial.shape)
    for part, values in cases(len(shape), state.zeta, state.beta, rate, friction, bath):
        distinct, index = np.unique(times[part], return_inverse=True)
        history = _integrate(distinct, initial, *values)
        pressure[part] = history[index.reshape(times[part].shape)]
    return pressure


def _integrate(
    times: np.ndarray,
    initial: np.ndarray,
    zeta: float,
    beta: float,
    rate: float,
    friction: float,
    bath: float,
) -> np.ndarray:
    """P_ij/(nT(0)) at these increasing times, for one set of parameters.

    The state of the integration is ln T at index 0, the number of relaxation times of the stress so
    far at index 1, and then the entries of P_ij/(nT) − δ_ij.
    """
    from scipy.integrate import solve_ivp

    d = len(initial)
    if not times.any():
        return np.broadcast_to(initial, (len(times), d, d))
    identity = np.eye(d)
    gradient = rate * np.outer(identity[0], identity[1])

    def slope(_: float, state: np.ndarray) -> np.ndarray:
        nu = np.exp(state[0] / 2)
        stress = state[2:].reshape(d, d)
        pressure = identity + stress
        work = gradient @ pressure + pressure @ gradient.T
        heating = -np.trace(work) / d
        warming = 2 * friction * bath / nu**2 if friction * bath else 0.0
        relaxing = beta * nu + warming
        change = -work - heating * pressure - relaxing * stress
        return np.append([heating - zeta * nu + warming - 2 * friction, relaxing], change)

    def relaxed(_: float, state: np.ndarray) -> float:
        return state[1] - _RELAXATION_TIMES

    relaxed.terminal = True  # type: ignore[attr-defined]

    # Once the stress has relaxed the system is stiff. So an implicit method takes over, and late
    # times cost no more than early ones.
    start = np.append([0.0, 0.0], initial - identity)
    solution = solve_ivp(
        slope, (0, times[-1]), start, "DOP853", times, events=relaxed, rtol=3e-14, atol=1e-16
    )
    states = list(np.transpose(solution.y))
    if solution.success and len(states) < len(times):
        span = (solution.t_events[0][0], times[-1])
        start = solution.y_events[0][0]
        later = times[len(states) :]
        solution = solve_ivp(slope, span, start, "Radau", later, rtol=1e-13, atol=1e-12)
        states += list(np.transpose(solution.y))
    if not solution.success:
        raise ConvergenceError("Eq. (4.22) cannot be integrated that far; ask for earlier times.")
    history = np.array(states)
    temperature = np.exp(history[:, 0, None, None])
    stress = history[:, 2:].reshape(-1, d, d)
    return temperature * (identity + stress)
