"""Mixtures in the Gaussian approximation (A18): one Maxwellian to a species.

`masses`, `diameters`, `fractions` and `temperatures` run over the species along their last axis
(in xarray, `species`). Only their ratios matter, but the mole fractions must add up to 1. A
fraction of zero is a tracer. Rates are in units of the ν₀ that takes the mass and diameter of the
last species and the total n and T. A result for pairs ends in the axes `species` and `partner`.

`alpha` is a number that sets every α_ij, or a list of such numbers to broadcast over. With two or
more axes, its last two hold the symmetric matrix α_ij (in xarray, `species` and `partner`). `chi`
is the contact factor of a dense mixture: one number, or the matrix χ_ij.
"""

from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError, InputError
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled

_SPECIES = ("species",)
_PAIR = ("species", "partner")
_AXES = {
    "alpha": _PAIR,
    "chi": _PAIR,
    "masses": _SPECIES,
    "diameters": _SPECIES,
    "fractions": _SPECIES,
    "temperatures": _SPECIES,
}


class _Mixture(NamedTuple):
    """Masses and diameters over those of the last species, and temperatures over T."""

    dim: int
    alpha: np.ndarray
    masses: np.ndarray
    diameters: np.ndarray
    fractions: np.ndarray
    temperatures: np.ndarray
    chi: np.ndarray

    def frequency(self) -> np.ndarray:
        """ν_ij, Eq. (A21)."""
        (m_i, m_j), (t_i, t_j) = _pair(self.masses), _pair(self.temperatures)
        section = self.chi * (np.add(*_pair(self.diameters)) / 2) ** (self.dim - 1)
        speed = np.sqrt(2 * t_i / m_i) * (1 + m_i * t_j / (m_j * t_i)) ** 1.5
        return self.fractions[..., None, :] * (m_j / (m_i + m_j)) ** 2 * section * speed

    def cooling(self) -> np.ndarray:
        """ζ_ij, Eq. (A27)."""
        d, alpha = self.dim, self.alpha
        return (d + 2) / (4 * d) * self.frequency() * (1 - alpha) * (1 + alpha)

    def exchange(self) -> np.ndarray:
        """I_ij[m_i V²]/(d n_i T_i), Eq. (A20)."""
        d, alpha = self.dim, self.alpha
        (m_i, m_j), (t_i, t_j) = _pair(self.masses), _pair(self.temperatures)
        bracket = m_i * (t_j - t_i) / (m_j * t_i + m_i * t_j) - (1 - alpha) / 2
        return (d + 2) / d * self.frequency() * (1 + alpha) / 2 * bracket


@labelled(inputs=_AXES, output=_PAIR)
def pair_collision_frequency(
    *, masses: Values, diameters: Values, fractions: Values, temperatures: Values, dim: int = 3
) -> Values:
    """The frequency ν_ij/ν₀ at which a particle of species i meets species j, Eq. (A21)."""
    return _mixture(dim, 1.0, masses, diameters, fractions, temperatures).frequency()


@labelled(inputs=_AXES, output=_PAIR)
def pair_cooling_rate(
    alpha: Values,
    *,
    masses: Values,
    diameters: Values,
    fractions: Values,
    temperatures: Values,
    dim: int = 3,
) -> Values:
    """The rate ζ_ij/ν₀ at which inelastic collisions with species j cool species i, Eq. (A27)."""
    return _mixture(dim, alpha, masses, diameters, fractions, temperatures).cooling()


@labelled(inputs=_AXES, output=_PAIR)
def pair_energy_exchange(
    alpha: Values,
    *,
    masses: Values,
    diameters: Values,
    fractions: Values,
    temperatures: Values,
    dim: int = 3,
) -> Values:
    """Eq. (A20) over d n_i T_i ν₀: the part of d(ln T_i)/dt that is due to species j."""
    return _mixture(dim, alpha, masses, diameters, fractions, temperatures).exchange()


@labelled(inputs=_AXES)
def mixture_cooling_rate(
    alpha: Values,
    *,
    masses: Values,
    diameters: Values,
    fractions: Values,
    temperatures: Values,
    dim: int = 3,
    chi: Values = 1.0,
) -> Values:
    """The cooling rate ζ₀/ν₀ of the whole mixture, Eq. (A22)."""
    gas = _mixture(dim, alpha, masses, diameters, fractions, temperatures, chi)
    return (gas.fractions * gas.temperatures * gas.cooling().sum(axis=-1)).sum(axis=-1)


@labelled(inputs=_AXES, output=_SPECIES)
def mixture_temperatures(
    alpha: Values,
    *,
    masses: Values,
    diameters: Values,
    fractions: Values,
    dim: int = 3,
    flow: str = "cooling",
    chi: Values = 1.0,
) -> Values:
    """T_i/T in the "cooling" state, or in the steady state under white "noise", from Eq. (A20).

    In the cooling state all species cool at one rate. The noise gives every particle the same
    random acceleration, so it heats a species in proportion to its mass.
    """
    heated = check.one_of("flow", flow, ("cooling", "noise")) == "noise"
    equal = np.ones(check.finite("masses", masses).shape)
    gas = _mixture(dim, alpha, masses, diameters, fractions, equal, chi)
    temperatures = np.empty(gas.masses.shape)
    for index in np.ndindex(temperatures.shape[:-1]):
        one = _Mixture(gas.dim, *(array[index] for array in gas[1:]))
        temperatures[index] = _balance(one, heated)
    return temperatures


def _balance(gas: _Mixture, heated: bool) -> np.ndarray:
    """Follow ln(T_i/T) from equipartition until it rests, then polish that root."""
    from scipy.integrate import BDF
    from scipy.optimize import root

    def drift(logarithms: np.ndarray) -> np.ndarray:
        total = gas.fractions @ np.exp(logarithms)
        temperatures = np.exp(logarithms) / total
        now = gas._replace(temperatures=temperatures)
        change = now.exchange().sum(axis=-1)
        zeta = (gas.fractions * temperatures) @ now.cooling().sum(axis=-1)
        share = gas.masses / (gas.fractions @ gas.masses) / temperatures if heated else 1.0
        # Each species runs on its own clock, which evens out the rates and keeps the root.
        # The last term holds T at 1; nothing else depends on it.
        return (change + zeta * share) / now.frequency().sum(axis=-1) - np.log(total)

    path = BDF(lambda _, y: drift(y), 0, np.zeros(len(gas.masses)), 1e12, rtol=1e-4, atol=1e-6)
    for _ in range(1000):
        if path.status != "running" or np.abs(drift(path.y)).max() < 1e-8:
            break
        path.step()
    logarithms = root(drift, path.y, tol=1e-13).x
    if not np.abs(drift(logarithms)).max() < 1e-11:
        raise ConvergenceError(
            "The temperatures of the mixture did not settle; try less extreme masses or diameters."
        )
    return np.exp(logarithms) / (gas.fractions @ np.exp(logarithms))


def _pair(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values[..., :, None], values[..., None, :]


def _mixture(
    dim: int,
    alpha: Values,
    masses: Values,
    diameters: Values,
    fractions: Values,
    temperatures: Values,
    chi: Values = 1.0,
) -> _Mixture:
    lists = {
        "masses": np.atleast_1d(check.positive("masses", masses)),
        "diameters": np.atleast_1d(check.positive("diameters", diameters)),
        "fractions": np.atleast_1d(check.non_negative("fractions", fractions)),
        "temperatures": np.atleast_1d(check.positive("temperatures", temperatures)),
    }
    count = lists["masses"].shape[-1]
    for name, values in lists.items():
        if values.shape[-1] != count:
            raise InputError(
                f"There are {count} masses but {values.shape[-1]} {name}; "
                "give one of each for every species."
            )
    total = np.asarray(lists["fractions"].sum(axis=-1))
    check.require("The sum of fractions", total, abs(total - 1) < 1e-9, "fractions that sum to 1")

    pairs = {"alpha": check.restitution(alpha), "chi": check.positive("chi", chi)}
    pairs = {name: one[..., None, None] if one.ndim < 2 else one for name, one in pairs.items()}
    for name, one in pairs.items():
        square = one.shape[-2:] in ((1, 1), (count, count))
        if not square or not np.allclose(one, one.mT, rtol=0, atol=check.ROUNDING):
            raise InputError(
                f"{name} is not a symmetric {count} by {count} matrix; give one, or a single number."
            )

    leading = {name: values.shape[:-1] for name, values in lists.items()}
    leading = {name: one.shape[:-2] for name, one in pairs.items()} | leading
    shape = (*check.common_shape(**leading), count)
    m, sigma, x, t = (np.broadcast_to(values, shape) for values in lists.values())
    x = x / x.sum(axis=-1, keepdims=True)
    alpha, chi = (np.broadcast_to(one, (*shape, count)) for one in pairs.values())
    t = t / (x * t).sum(axis=-1, keepdims=True)
    m, sigma = m / m[..., -1:], sigma / sigma[..., -1:]
    return _Mixture(check.dimension(dim), alpha, m, sigma, x, t, chi)
