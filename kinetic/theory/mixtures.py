"""Mixtures in the Gaussian approximation (A18): one Maxwellian to a species.

The species run along the last axis of an array, and the pairs (i, j) along the last two. All axes
before those are broadcast.
"""

from typing import NamedTuple

import numpy as np

from kinetic.docstrings import documented
from kinetic.errors import ConvergenceError, InputError
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES

_MOST_STEPS = 1000
_NEAR_ROOT, _AT_ROOT = 1e-8, 1e-11
"""The drift of ln(T_i/T) at which the integration in time ends, and that which the root must reach."""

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

    def case(self, index: tuple[int, ...]) -> "_Mixture":
        """The one mixture at this index of the axes that were broadcast."""
        return _Mixture(
            self.dim,
            self.alpha[index],
            self.masses[index],
            self.diameters[index],
            self.fractions[index],
            self.temperatures[index],
            self.chi[index],
        )

    def frequency(self) -> np.ndarray:
        """ν_ij, Eq. (A21)."""
        m_i, m_j = _pair(self.masses)
        t_i, t_j = _pair(self.temperatures)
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
        m_i, m_j = _pair(self.masses)
        t_i, t_j = _pair(self.temperatures)
        bracket = m_i * (t_j - t_i) / (m_j * t_i + m_i * t_j) - (1 - alpha) / 2
        return (d + 2) / d * self.frequency() * (1 + alpha) / 2 * bracket


@documented(PASSAGES)
@labelled(inputs=_AXES, output=_PAIR)
def pair_collision_frequency(
    *, masses: Values, diameters: Values, fractions: Values, temperatures: Values, dim: int = 3
) -> Values:
    """The effective frequency of the collisions of a particle of species i with species j.

    Parameters
    ----------
    {species}
    {temperatures}
    {dim}

    Returns
    -------
    ndarray or DataArray
        The matrix ν_ij/ν₀.
        {pair_axes}

    {raises}

    Notes
    -----
    This is Eq. (A21). With the mole fractions x_j, the mean diameters σ_ij = (σ_i + σ_j)/2 and
    μ_ji = m_j/(m_i + m_j), it is in reduced units::

        ν_ij = x_j μ_ji² σ_ij^(d−1) √(2T_i/m_i) [1 + m_i T_j/(m_j T_i)]^(3/2).

    {gaussian_mixture}
    """
    return _mixture(dim, 1.0, masses, diameters, fractions, temperatures).frequency()


@documented(PASSAGES)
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
    """The rate at which the inelasticity of the collisions with species j cools species i.

    Parameters
    ----------
    {pair_alpha}
    {species}
    {temperatures}
    {dim}

    Returns
    -------
    ndarray or DataArray
        The matrix ζ_ij/ν₀.
        {pair_axes}

    {raises}

    Notes
    -----
    This is Eq. (A27), with the ν_ij of `pair_collision_frequency`::

        ζ_ij = (d + 2)(1 − α_ij²) ν_ij/4d.

    {gaussian_mixture}
    """
    return _mixture(dim, alpha, masses, diameters, fractions, temperatures).cooling()


@documented(PASSAGES)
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
    """The part of d(ln T_i)/dt that is due to the collisions with species j.

    Parameters
    ----------
    {pair_alpha}
    {species}
    {temperatures}
    {dim}

    Returns
    -------
    ndarray or DataArray
        The matrix of these rates, in units of ν₀. It includes the loss to inelasticity.
        {pair_axes}

    {raises}

    Notes
    -----
    This is Eq. (A20) over d n_i T_i, with the ν_ij of `pair_collision_frequency`::

        (d + 2)/d · ν_ij (1 + α_ij)/2 · [m_i (T_j − T_i)/(m_j T_i + m_i T_j) − (1 − α_ij)/2].

    {gaussian_mixture}
    """
    return _mixture(dim, alpha, masses, diameters, fractions, temperatures).exchange()


@documented(PASSAGES)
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
    """The cooling rate of a whole mixture whose species have the given temperatures.

    Parameters
    ----------
    {pair_alpha}
    {species}
    {temperatures}
    {dim}
    {pair_chi}

    Returns
    -------
    float or ndarray or DataArray
        ζ₀/ν₀.

    {raises}

    See Also
    --------
    mixture_temperatures : The temperatures that the species settle at.

    Notes
    -----
    This is Eq. (A22), with the mole fractions x_i and the ζ_ij of `pair_cooling_rate`::

        ζ₀ = Σ_ij x_i (T_i/T) χ_ij ζ_ij.

    {gaussian_mixture}
    """
    gas = _mixture(dim, alpha, masses, diameters, fractions, temperatures, chi)
    return (gas.fractions * gas.temperatures * gas.cooling().sum(axis=-1)).sum(axis=-1)


@documented(PASSAGES)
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
    """The temperatures of the species of a mixture, in the cooling state or under white noise.

    Parameters
    ----------
    {pair_alpha}
    {species}
    {dim}
    flow : {"cooling", "noise"}, default "cooling"
        The state. In free cooling all species cool at one rate. White noise gives every particle
        the same random acceleration, so it heats a species in proportion to its mass.
    {pair_chi}

    Returns
    -------
    ndarray or DataArray
        T_i/T, along a last axis that in xarray is named ``species``.

    {raises}
    ConvergenceError
        If the temperatures do not settle, which takes extreme masses or diameters.

    Notes
    -----
    The temperatures are followed from equipartition, with the rates (A20) of
    `pair_energy_exchange`, until their ratios no longer change.

    {gaussian_mixture}

    Examples
    --------
    >>> import kinetic as kn
    >>> species = {"masses": [2, 1], "diameters": [1, 1], "fractions": [0.5, 0.5]}
    >>> kn.theory.mixture_temperatures(0.8, **species).round(3).tolist()
    [1.059, 0.941]
    """
    heated = check.one_of("flow", flow, ("cooling", "noise")) == "noise"
    equal = np.ones(check.finite("masses", masses).shape)
    gas = _mixture(dim, alpha, masses, diameters, fractions, equal, chi)
    temperatures = np.empty(gas.masses.shape)
    for index in np.ndindex(temperatures.shape[:-1]):
        temperatures[index] = _balance(gas.case(index), heated)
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
    for _ in range(_MOST_STEPS):
        if path.status != "running" or np.abs(drift(path.y)).max() < _NEAR_ROOT:
            break
        path.step()
    logarithms = root(drift, path.y, tol=1e-13).x
    if not np.abs(drift(logarithms)).max() < _AT_ROOT:
        raise ConvergenceError(
            "The temperatures of the mixture did not settle; try less extreme masses or diameters."
        )
    return np.exp(logarithms) / (gas.fractions @ np.exp(logarithms))


def _pair(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values of species i and of species j, shaped to broadcast to a matrix [i, j]."""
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
