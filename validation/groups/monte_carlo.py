"""IHS and EHS against Monte Carlo

Every record of both tables. The bound is three standard errors plus 3e-4 on P and, relatively,
5e-4 on a/ν₀, 1e-3 on T, ζ and ⟨V⁴⟩, and 5e-3 on ⟨V⁶⟩. These margins double for mixtures and dense
gases, and triple below α = 0.5. Of a transient, the worst time is shown.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import kinetic as kn
from validation.cases import CUSP, Case, Check, allowance, evolve
from validation.reference import tables

MODELS = {"ihs": kn.IHS, "ehs": kn.EHS}
FLOWS = {"cooling": kn.Cooling, "noise": kn.WhiteNoise, "shear": kn.Shear}
SCALARS = {"a_star": "shear_rate", "zeta": "cooling_rate", "T_over_T0": "temperature"}
RELATIVE = {"a_star": 5e-4, "M6": 5e-3}


def record(**params: Any) -> Iterator[Check]:
    reference, result = tables.find(**params), _solve(params)
    slack = allowance(params["alpha"]) * (2 if params.keys() & {"phi", "x1"} else 1)
    for key, value in reference["values"].items():
        if key[:2] in ("a2", "a3"):  # These repeat M4 and M6.
            continue
        value = np.atleast_1d(value)
        share = RELATIVE.get(key.removesuffix("_1").removesuffix("_2"), 1e-3)
        margin = np.full(len(value), 3e-4) if key[0] == "P" else share * np.abs(value)
        bound = 3 * np.array(reference["stderr"][key]) + slack * margin
        error = np.abs(_computed(result, key).values - value)
        worst = np.argmax(error / bound)
        yield Check(key, float(error[worst]), float(bound[worst]))


def _solve(params: dict[str, Any]) -> xr.Dataset:
    options: dict[str, Any] = {"packing_fraction": params.get("phi", 0.0)}
    if "x1" in params:
        options["masses"] = (params["mass_ratio"], 1)
        options["diameters"] = (params["size_ratio"], 1)
        options["fractions"] = (params["x1"], 1 - params["x1"])
    gas = MODELS[params["model"]](params["alpha"], params["d"], **options)
    if params["state"] == "transient":
        return evolve(gas, kn.Shear(params["a"]), params["times"])
    return kn.steady(gas, FLOWS[params["state"]]())


def _computed(result: xr.Dataset, key: str) -> xr.DataArray:
    if key in SCALARS:
        return result[SCALARS[key]]
    if key == "T1_over_T2":
        return result.species_temperature[0] / result.species_temperature[1]
    name, _, species = key.partition("_")
    part = result.sel(species=int(species)) if species else result
    if name[0] == "M":
        return part.moment_ratio.sel(degree=int(name[1]))
    kind = "collisional_" if name[1] == "c" else "species_" if species else ""
    return part[f"{kind}pressure"].sel(i=name[-2], j=name[-1])


def cases() -> Iterator[Case]:
    for item in tables.load():
        params = {key: value for key, value in item["params"].items() if key != "chi"}
        quick = params["alpha"] == 0.7 and (params["d"] == 2 or len(params) == 4)
        singular = params["model"] == "ehs" and params["alpha"] <= 0.3
        yield Case(record, quick=quick, may_warn=CUSP if singular else None, **params)
