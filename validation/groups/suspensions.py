"""Suspensions, and restitution that depends on the impact speed

Monte Carlo records, within three standard errors plus 3e-4 on P and, relatively, 1e-3 on T, ζ and
⟨V⁴⟩, and 5e-3 on ⟨V⁶⟩. The closed moment equations along the S-curve, the states on both sides of its
folds, and the late cooling of viscoelastic spheres, T ∝ t^(−5/3).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic import theory
from kinetic.models.base import Model
from validation.cases import DIMS, Case, Check, absolute, evolve, relative, require
from validation.exact import rate_factor
from validation.reference import tables

THICKENING = {"friction": 20.0, "bath_temperature": 1.0}
"""Friction outruns collisions here, so that the curve of rate against temperature folds."""
LONG_TAILS = "Moments of degree|does not resolve|infinite at V = 0"


def _records() -> list[tables.Record]:
    return tables.load("driven") + tables.load("driven_disks")


def record(**params: Any) -> Iterator[Check]:
    (reference,) = (one for one in _records() if one["params"] == params)
    result = _solve(params)
    for key in [key for key in reference["values"] if key != "balance"]:
        value = np.atleast_1d(reference["values"][key])
        margin = 3e-4 if key[0] == "P" else (5e-3 if key == "M6" else 1e-3) * value
        bound = 3 * np.atleast_1d(reference["stderr"][key]) + margin
        error = np.abs(_computed(result, key).values - value)
        worst = np.argmax(error / bound)
        yield Check(key, float(error[worst]), float(bound[worst]))


def _solve(params: dict[str, Any]) -> xr.Dataset:
    gas = kn.IHS(params.get("alpha", lambda u: 1 / (1 + params["c"] * u**0.2)), params["d"])
    flow: Any = kn.Shear(params["a"]) if params["a"] else kn.Cooling()
    if params["friction"]:
        flow = kn.Suspension(params["friction"], params["t_bath"], params["a"])
    elif params["heating"]:
        flow = kn.WhiteNoise(params["heating"])
    return evolve(gas, flow, params["times"]) if "times" in params else kn.steady(gas, flow)


def _computed(result: xr.Dataset, key: str) -> xr.DataArray:
    if key[0] == "P":
        return result.pressure.sel(i=key[1], j=key[2])
    if key[0] == "M":
        return result.moment_ratio.sel(degree=int(key[1]))
    return result[{"T": "temperature", "zeta": "cooling_rate"}[key]]


def _known(gas: Model) -> dict[str, Any]:
    return {"alpha": gas.alpha, "dim": gas.dim, "beta": rate_factor(gas), **THICKENING}


def s_curve(gas: Model, temperature: float) -> Iterator[Check]:
    state = kn.steady(gas, kn.Suspension(**THICKENING), temperature=temperature)
    rate = theory.suspension_shear_rate(temperature, **_known(gas))
    yield relative("a", state.required_shear_rate, rate, 1e-5)
    yield absolute(
        "P", state.pressure, theory.suspension_pressure(temperature, **_known(gas)), 1e-5
    )


def folds(gas: Model) -> Iterator[Check]:
    """Rates within 0.2% of each fold, on either side."""
    curve = theory.suspension_shear_rate(np.geomspace(2, 1e5, 4000), **_known(gas))
    turns = curve[1:-1][np.diff(np.diff(curve) > 0)]
    for rate in np.outer(turns, [0.998, 1.002]).ravel():
        exact = theory.suspension_temperatures(rate=rate, **_known(gas))
        state = kn.steady(gas, kn.Suspension(shear_rate=rate, **THICKENING))
        yield require("the number of states", state.steady_states == np.isfinite(exact).sum())
        yield relative("T", state.temperature, exact[0], 1e-5)


def history(gas: Model, flow: kn.Suspension) -> Iterator[Check]:
    times, fluid = (
        [0.3, 1, 4],
        {"friction": flow.friction, "bath_temperature": flow.bath_temperature},
    )
    exact = theory.transient_shear(times, rate=flow.rate, **_known(gas) | fluid)
    result = evolve(gas, flow, times)
    yield relative("T", result.temperature, exact.temperature, 1e-4)
    yield absolute("P", result.pressure, exact.pressure, 1e-4)


def viscoelastic_cooling(dim: int) -> Iterator[Check]:
    result = evolve(kn.IHS(kn.Viscoelastic(0.9), dim), kn.Cooling(), [1e9, 1e10])
    exponent = np.diff(np.log10(result.temperature))
    yield relative("the exponent", exponent, -5 / 3, 1e-2)


def cases() -> Iterator[Case]:
    for item in _records():
        params = item["params"]
        yield Case(record, quick=params["d"] == 2 and params["state"] == "steady", **params)
    for dim in DIMS:
        for model in (kn.BGK, kn.ES, kn.IMM, kn.EMM):
            costly = dim == 3 and model in (kn.IMM, kn.EMM)
            for temperature in (100,) if costly else (2, 20, 200, 2e4):
                yield Case(s_curve, model(0.9, dim), temperature, may_warn=LONG_TAILS)
        yield Case(viscoelastic_cooling, dim)
    yield Case(folds, kn.BGK(0.9, 2), may_warn=f"several steady states|{LONG_TAILS}")
    for model in (kn.BGK, kn.IMM):
        yield Case(history, model(0.8, 2), kn.Suspension(0.5, 2.0, 1.0))
