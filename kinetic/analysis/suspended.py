"""The closed moment equations of a suspension, for `compare`."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic import theory
from kinetic.flows import Suspension
from kinetic.models.base import Model
from kinetic.models.knowledge import Prediction, Predictions, tensor

SOURCE = "(4.22) with the fluid"


def steady_suspension(gas: Model, flow: Suspension, point: xr.Dataset) -> Predictions:
    """The state at the given temperature, or of those at the given rate the one that is nearest."""
    known = gas.knowledge.stresses
    if known is None or "temperature" not in point or np.isnan(point["temperature"]):
        return {}
    if gas.composition.packing_fraction and (flow.rate or "required_shear_rate" in point):
        return {}
    given: dict[str, Any] = {"alpha": gas.alpha, "dim": gas.dim, "beta": known.beta}
    given |= {"friction": flow.solvent(1)[0].item() / known.pace}
    given |= {"bath_temperature": flow.bath_temperature}
    temperature = float(point["temperature"])
    if "required_shear_rate" in point:
        rate = known.pace * theory.suspension_shear_rate(temperature, **given)
        found = {"required_shear_rate": rate}
    else:
        states = theory.suspension_temperatures(rate=flow.rate / known.pace, **given)
        if np.isnan(states).all():
            return {}
        rate, temperature = flow.rate, states[np.nanargmin(np.abs(np.log(states / temperature)))]
        found = {"temperature": temperature}
    pressure = theory.suspension_pressure(temperature, **given) if rate else np.eye(gas.dim)
    found["pressure"] = tensor(pressure)
    if rate:
        found["shear_rate"] = rate / np.sqrt(temperature)
        found["viscosity"] = -pressure[0, 1] / found["shear_rate"]
    return {
        name: Prediction(values, known.exact, SOURCE + known.remark)
        for name, values in found.items()
    }
