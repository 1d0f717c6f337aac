"""What follows from the Navier–Stokes equations: segregation, and the lengths at which modes grow."""

import numpy as np

from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.results.variables import Record

_WAVES = np.geomspace(1e4, 1e-4, 161)
"""The wave numbers at which a mode that grows is sought, over that of the shortest vortex."""


def consequences(
    gas: Composition, record: Record, p: float, pressure_slopes: Array, cooling_slopes: Array
) -> Record:
    """The pressure, the thermal diffusion factor and the critical lengths.

    They follow from the coefficients of the record, and the slopes of p and of ln ζ by each ln n_l.
    """
    known = {name: values for name, (_, values) in record.items()}
    x, dim = gas.fractions, gas.dim
    found = {"hydrostatic_pressure": p}
    zeta = float(known["cooling_rate"])
    density = x @ gas.masses
    # The fluxes that the gradients of each ln n_l and of ln T cause.
    mutual = known.get("diffusion_matrix", 0)
    thermal = known.get("thermal_diffusion", [0])
    currents = np.column_stack([mutual * x, thermal])
    heat = np.append(known["mu"] * x, known["conductivity"])
    pushes = np.append(pressure_slopes, p)
    if len(gas) == 2:
        first, second, warmth = np.cross(currents[0], pushes)
        found["thermal_diffusion_factor"] = (second - first) / warmth
    found["vortex_length"] = found["cluster_length"] = np.inf
    if not gas.elastic:
        vortex = 2 * np.pi * np.sqrt(2 * known["viscosity"] / (density * zeta))
        found["vortex_length"] = vortex
        # In the clock of the cooling state, the modes ln n_l, ln T and iu/√T obey a linear system,
        # whose matrix is indexed [power of the wave number k, equation, mode].
        rates = np.zeros((3, len(x) + 2, len(x) + 2))
        last = len(x)
        rates[0, last, :-1] = -zeta * np.append(cooling_slopes, 1 / 2)
        rates[0, -1, -1], rates[1, -1, :-1] = zeta / 2, pushes / density
        rates[1, :-1, -1] = -np.append(np.ones(last), 2 * p / dim + known["expansion_cooling"])
        rates[2, :-1, :-1] = np.vstack([-currents / x[:, None], currents.sum(0) - 2 / dim * heat])
        longitudinal = 2 * (1 - 1 / dim) * known["viscosity"] + known["bulk_viscosity"]
        rates[2, -1, -1] = -longitudinal / density
        known_rates = np.isfinite(rates).all()
        found["cluster_length"] = _shortest_growing(rates, vortex) if known_rates else np.nan
    return {name: ((), value) for name, value in found.items()}


def _shortest_growing(rates: Array, unit: float) -> float:
    """The wavelength below which no mode of Σ rates[n]·k^n grows. It is 0 if the shortest do."""
    waves = 2 * np.pi / unit * _WAVES
    for _ in range(9):
        matrices = np.tensordot(np.vander(waves, 3, increasing=True), rates, 1)
        grows = np.linalg.eigvals(matrices).real.max(axis=1) > 0
        if grows[0] or not grows.any():
            break
        waves = np.linspace(waves[grows.argmax() - 1], waves[grows.argmax()], 17)
    if len(waves) < len(_WAVES):  # The threshold was bracketed.
        return 2 * np.pi / waves.mean()
    return 0.0 if grows[0] else np.inf
