"""Dense gases

The dilute limit, the cooling state with its collisional pressure 2^(d−2) (1+α) φχ, and the energy
balance under shear, d(ln T)/dt = −(2/d) a (P + P_c)_xy/nT − ζ. The Monte Carlo records are in their
own group.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr
from scipy.integrate import simpson

import kinetic as kn
from kinetic import theory
from kinetic.models.base import Model
from validation.cases import DIMS, Case, Check, absolute, evolve, relative


def _viscous_heating(result: xr.Dataset) -> xr.DataArray:
    stress = (result.pressure + result.get("collisional_pressure", 0.0)).sel(i="x", j="y")
    return -2 / result.attrs["dim"] * result.shear_rate * stress


def energy_balance(gas: Model) -> Iterator[Check]:
    result = kn.steady(gas, kn.Shear())
    yield relative("heating against cooling", _viscous_heating(result), result.cooling_rate, 1e-4)


def energy_in_time(gas: Model) -> Iterator[Check]:
    times = np.linspace(0, 1, 17)
    result = evolve(gas, kn.Shear(1.0), times)
    growth = np.sqrt(result.temperature) * (_viscous_heating(result) - result.cooling_rate)
    yield absolute("ln T", np.log(result.temperature[-1]), simpson(growth.values, x=times), 1e-4)


def dilute_limit(gas: Model) -> Iterator[Check]:
    dilute, dense = (kn.steady(replace(gas, packing_fraction=p), kn.Shear()) for p in (0, 1e-7))
    for name in ("pressure", "shear_rate", "cooling_rate"):
        yield absolute(name, dense[name], dilute[name], 1e-4)


def cooling_state(gas: Model) -> Iterator[Check]:
    dense = kn.steady(gas, kn.Cooling())
    dilute = kn.steady(replace(gas, packing_fraction=0.0, chi=None), kn.Cooling())
    chi = gas.chi or theory.contact_factor(gas.packing_fraction, dim=gas.dim)
    pressure = 2 ** (gas.dim - 2) * (1 + gas.alpha) * gas.packing_fraction * chi
    yield absolute("P_c", dense.collisional_pressure, pressure * np.eye(gas.dim), 1e-4)
    yield relative("ζ", dense.cooling_rate, chi * dilute.cooling_rate, 1e-4)
    yield absolute("a₂", dense.a2, dilute.a2, 1e-4)


def nonlocal_drag(gas: Model) -> Iterator[Check]:
    """Eq. (B10) is the cooling rate (B7) of inelastic spheres, while they are Maxwellian."""
    spheres = kn.IHS(**{n: x for n, x in gas.parameters.items() if n not in ("beta", "drag")})
    ours, theirs = (evolve(one, kn.Shear(1.0), [0]).cooling_rate for one in (gas, spheres))
    yield relative("ζ₀", ours, theirs, 1e-4)


def cases() -> Iterator[Case]:
    # Not dense, but the same balance: a heavy species, whose short waves are barely damped.
    heavy = kn.EHS(0.8, 2, masses=[1e3, 1], diameters=[10, 1], fractions=[0.01, 0.99])
    yield Case(energy_balance, heavy)
    for model, drag in ((kn.IHS, {}), (kn.EHS, {"drag": "nonlocal"})):
        mixture = model(0.7, 2, masses=[4, 1], diameters=[2, 1], packing_fraction=0.4, **drag)
        yield from (Case(check, mixture) for check in (energy_balance, energy_in_time))
    yield Case(nonlocal_drag, mixture, quick=True)
    for model, dim in product((kn.IHS, kn.EHS, kn.BGK), DIMS):
        yield Case(dilute_limit, model(0.8, dim))
        yield Case(
            cooling_state, model(0.6, dim, packing_fraction=0.3, chi=2 if dim == 2 else None)
        )
        for alpha, fraction in ((0.9, 0.1), (0.5, 0.2), (0.7, 0.4)):
            gas = model(alpha, dim, packing_fraction=fraction)
            yield Case(energy_balance, gas, quick=dim == 2 and alpha == 0.7)
        if model is not kn.IHS:
            gas = model(0.7, dim, packing_fraction=0.3, drag="nonlocal")
            yield Case(nonlocal_drag, gas)
            yield Case(energy_balance, gas)
        if dim == 2 or model is kn.IHS:
            yield Case(energy_in_time, model(0.7, dim, packing_fraction=0.3))
