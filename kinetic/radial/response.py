"""The Chapman–Enskog equations of `solvers.transport`, as one small dense system each.

Each unknown is f(V) g(V) times V_x or V_x V_y, and the operators take that form into itself.
"""

import numpy as np

from kinetic.radial.balance import Balance
from kinetic.velocity.grid import Array

# A mode that decays at this share of a typical mode's rate is taken not to decay.
_AT_POLE = 1e-10
# With a cusp exponent below _SHARP, the spectrum is that on so many polynomials.
_SHARP, _MODES = 4.0, 7


def navier_stokes(balance: Balance) -> dict[str, float]:
    """η, λ and μ of a single cooling gas. The last two are NaN past the first pole."""
    (f,), zeta = balance.estimate
    dim, v, unit = balance.dim, f.mesh.speeds, np.eye(f.mesh.count)
    slope, momentum, fourth = f.mesh.first @ f.values / v, f.means(dim, 2), f.means(dim, 4)
    stress, heat = (_decay(balance, 0, degree, balance.field(0, 0, degree)) for degree in (2, 1))
    viscous = np.linalg.solve(stress + zeta / 2 * unit, slope)
    found = {"viscosity": -fourth @ viscous / (dim * (dim + 2))}
    # The unknowns carry no momentum, and the sources lose theirs as a shift of f, which is `slope`.
    basis = np.linalg.svd(momentum[None])[2][1:].T
    project = basis.T @ (unit - np.outer(slope, momentum) / (momentum @ slope))
    heat, unit = project @ heat @ basis, unit[1:, 1:]
    if _past_pole(heat - zeta / 2 * unit):
        return found | {"conductivity": np.nan, "mu": np.nan}
    thermal = np.linalg.solve(heat - zeta / 2 * unit, project @ ((dim + v * v * slope) / 2))
    dense = np.linalg.solve(heat, zeta * thermal - project.sum(1))
    flux = -fourth @ basis / (2 * dim)
    return found | {"conductivity": flux @ thermal, "mu": flux @ dense}


def diffusion(balance: Balance, species: int) -> float:
    """D of tagged particles of a species, in the units at T = 1. It is NaN past the first pole."""
    f, dim = balance.estimate.profiles[species], balance.dim
    current = f.means(dim, 2) / dim
    # The drag of a model acts about the tagged particles' own mean velocity, Eq. (3.27).
    drag = balance.problem.term.drags(balance.variance)[species]
    recoil = -drag * np.outer(f.mesh.first @ f.values / f.mesh.speeds, current)
    decay = _decay(balance, species, 1, recoil)
    cusped = balance.cusp_exponent(species) < _SHARP
    # Without a recoil, tagged particles make a Markov process, all of whose modes decay.
    if drag and _past_pole(_on_polynomials(balance, species, decay) if cusped else decay):
        return np.nan
    return float(current @ np.linalg.solve(decay, np.ones(len(decay))))


def _decay(balance: Balance, species: int, degree: int, others: Array) -> Array:
    """M: minus the response of tagged particles, and minus what `others` add to it."""
    own = balance.tagged(species, degree)
    return -(own + balance.estimate.profiles[species].mesh.upwinding(own) + others)


def _past_pole(decay: Array) -> bool:
    """Whether a mode fails to decay, so that the integral over time of the response diverges."""
    rates = np.linalg.eigvals(decay).real
    return bool(rates.min() <= _AT_POLE * np.median(np.abs(rates)))


def _on_polynomials(balance: Balance, species: int, decay: Array) -> Array:
    """The operator on smooth modes. At a cusp single values may grow, though no mass does."""
    f, variance = balance.estimate.profiles[species], balance.variance[species]
    v = f.mesh.speeds
    root = np.sqrt(np.exp(f.values) * v ** (balance.dim + 1) * np.hypot(f.mesh.core, v))[:, None]
    x = np.sqrt(1 + v**2 / variance)
    powers = np.vander(x - np.average(x, weights=root[:, 0] ** 2), _MODES, increasing=True)
    orthogonal, triangle = np.linalg.qr(root * powers)
    return orthogonal.T @ (root * (decay @ powers)) @ np.linalg.inv(triangle)
