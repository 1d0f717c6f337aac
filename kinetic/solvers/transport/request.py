"""Which transport coefficients a problem has, and how both methods report them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from kinetic.errors import InputError, silently
from kinetic.flows import Cooling, Flow
from kinetic.models.base import Model
from kinetic.models.knowledge import Predictions
from kinetic.results.dataset import Record
from kinetic.results.diagnostics import note
from kinetic.results.variables import TRANSPORT
from kinetic.schemes.states import Goal

# What a result keeps of the state about which its coefficients are taken.
_STATE = ("f", "a2", "a3", "cooling_rate", "heating_rate", "species_temperature", "thermal_speed")


def check_transport(gas: Model, flow: Flow) -> None:
    mix = gas.composition
    if not flow.symmetry.isotropic:
        raise InputError(
            "transport expands about a gas at rest, and this flow moves it: choose cooling, noise, "
            "a bath, or a suspension without a shear rate."
        )
    if mix.packing_fraction or (len(mix) > 1 and np.count_nonzero(mix.fractions == 0) != 1):
        raise InputError(
            "transport needs a dilute single gas, or one tracer in a dilute gas: omit the packing "
            "fraction, and either omit the species or give fractions such as 0 and 1."
        )
    if not mix.fractions[-1]:
        raise InputError("The last species sets the units of D: list the tracer before the gas.")


@dataclass(frozen=True)
class Request:
    gas: Model
    goal: Goal

    @property
    def species(self) -> int:
        """The tracer, or the only species."""
        return int(self.gas.composition.fractions.argmin())

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients. The last is always D."""
        whole = len(self.gas.composition) == 1 and isinstance(self.goal.flow, Cooling)
        return tuple(TRANSPORT) if whole else ("diffusion",)

    @cached_property
    def sonine(self) -> Predictions:
        known = self.gas.knowledge.transport
        with silently():
            return known(self.goal.flow) if known else {}

    def exists(self, name: str, decays: Callable[[], bool]) -> bool:
        """Whether a coefficient lies before its pole: by an exact formula, or else by `decays`."""
        known = self.sonine.get(name)
        return bool(np.isfinite(known.values)) if known and known.exact else decays()

    def record(self, state: Record, values: Mapping[str, float]) -> Record:
        record = {name: state[name] for name in _STATE if name in state}
        for name in self.names:
            known = self.sonine.get(name)
            record[name] = ((), values.get(name, np.nan))
            record[f"{name}_sonine"] = ((), float(known.values) if known else np.nan)
        return record

    def note_poles(self, result: xr.Dataset, but: Collection[str] = ()) -> None:
        if missing := [name for name in self.names if np.isnan(result[name]) and name not in but]:
            note(result, f"There is no {' or '.join(missing)}: alpha is at or past the pole.")


def distrust(result: xr.Dataset, names: Sequence[str], reason: str) -> xr.Dataset:
    """List these coefficients in the attribute `unconverged`, with a warning."""
    if names:
        listed = [*result.attrs.get("unconverged", "").split(), *names]
        result.attrs["unconverged"] = " ".join(dict.fromkeys(listed))
        note(result, f"The {' and '.join(names)} cannot be trusted. {reason}")
    return result
