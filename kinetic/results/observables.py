"""The quantities and the findings that all discretisations report alike."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kinetic.errors import Code, Finding
from kinetic.models.base import scale_free
from kinetic.models.states import Goal
from kinetic.numerics import Array
from kinetic.results.species import trusted_heights
from kinetic.results.variables import DEGREES, Record
from kinetic.velocity.moments import equilibrium_moment

_ROUNDING = 1e-9
"""Inequalities between moments may fail by this much before a result counts as unphysical."""
_VALUES = 2e-2
"""Single values of f are promised to a few per cent, and their integrals are better than this."""
_WEAKEST_SHEAR = 3e-12
"""Rounding errors of about 1e-16 in P_xy here reach the fifth digit of the viscosity."""


def speed_ratios(moments: Iterable[ArrayLike], dim: int, along: str = "species") -> Record:
    """The moment ratios and Sonine coefficients, from ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩ `along` a dimension."""
    ratios = np.stack(list(moments), 1) / [equilibrium_moment(dim, k) for k in DEGREES]
    return {
        "moment_ratio": ((along, "degree"), ratios),
        "a2": ((along,), ratios[:, 1] - 1),
        "a3": ((along,), 3 * ratios[:, 1] - ratios[:, 2] - 2),
    }


def lost_moments(held: Array, near_edge: float, algebraic: bool, cure: str) -> list[Finding]:
    """The finding, unless all `DEGREES` are `held`. This share of the sixth lies `near_edge`."""
    if held.all():
        return []
    cause = "this model's tails are algebraic, so they may diverge; " if algebraic else ""
    text = (
        f"Moments of degree {DEGREES[held.argmin()]} and above are not converged, because the box "
        f"cannot hold them ({near_edge:.2g} of the sixth lies near its edge): {cause}{cure}."
    )
    return [Finding(Code.EDGE, text)]


def implausible(result: xr.Dataset) -> list[Finding]:
    """The findings that the numbers of a finished result show by themselves."""
    found = _unphysical(result)
    worst = result["values_defect"].values.max() if "values_defect" in result else 0.0
    if not worst < _VALUES:
        text = (
            f"The values of f miss {worst:.2g} of its mass or its temperature, so trust only the "
            "moments of this result: raise points, or the accuracy."
        )
        found.append(Finding(Code.VALUES, text))
    if {"viscosity", "shear_rate"} <= set(result.variables):
        weakest = np.abs(result["shear_rate"].values).min()
        if 0 < weakest < _WEAKEST_SHEAR:
            text = (
                f"At a shear rate of {weakest:.1e} the stress drowns in rounding errors, and the "
                "viscosity with it: take a rate above 1e-10, which gives the same limit."
            )
            found.append(Finding(Code.ROUNDING, text))
    return found


def _unphysical(result: xr.Dataset) -> list[Finding]:
    """A finding if the result breaks an inequality that the moments of every distribution obey."""
    found = []
    for name in ("pressure", "species_pressure"):
        if name in result and {"i", "j"} <= set(result[name].dims):
            tensors = np.nan_to_num(_trusted(result, name).transpose(..., "i", "j").values)
            least = np.linalg.eigvalsh(tensors).min()
            if least < -_ROUNDING:
                found.append(f"a negative normal stress, {least:.2g}")
                break
    if "moment_ratio" in result and "dim" in result.attrs:
        dim = result.attrs["dim"]
        second, fourth, sixth = _trusted(result, "moment_ratio").transpose("degree", ...).values
        # Schwarz's inequality: ⟨V²⟩² ≤ ⟨V⁴⟩ and ⟨V⁴⟩² ≤ ⟨V²⟩⟨V⁶⟩.
        low = (dim + 2) * fourth < dim * second**2 * (1 - _ROUNDING)
        low |= (dim + 4) * second * sixth < (dim + 2) * fourth**2 * (1 - _ROUNDING)
        if low.any():
            found.append("moments of the speed that are too small for its temperature")
    cure = "do not use it, and raise points and extent"
    text = f"The result is unphysical, with {' and '.join(found)}: {cure}."
    return [Finding(Code.UNPHYSICAL, text)] if found else []


def _trusted(result: xr.Dataset, name: str) -> xr.Variable:
    """A variable, with NaN above the height to which its profile holds."""
    values = result[name]
    if "y" in values.dims:
        values = values.where(values["y"] <= trusted_heights(result, name))
    return values.variable


def state_scale(goal: Goal, found: float, drive: float) -> tuple[Record, list[Finding]]:
    """The temperature of a steady state that was `found` with this drive, if the problem fixes one."""
    flow = goal.flow
    if goal.temperature is not None:
        required = f"required_{flow.rate_name}"
        return {"temperature": ((), goal.temperature), required: ((), drive)}, []
    if scale_free(goal.gas, flow):
        if not flow.drive:
            return {}, []
        return {"temperature": ((), (flow.drive / drive) ** (1 / flow.exponent))}, []
    record: Record = {"temperature": ((), found), "steady_states": ((), len(goal.states) or 1)}
    if sum(stable for _, stable in goal.states) < 2:
        return record, []
    coldest, hottest = goal.bounds
    others = [(t, stable) for t, stable in goal.states if not coldest < t < hottest]
    listed = ", ".join(f"{t:.3g} ({'stable' if stable else 'unstable'})" for t, stable in others)
    which = "hottest" if all(t < found for t, _ in others) else "coldest"
    cure = "Give the temperature in place of the rate" if drive else "Use evolve"
    text = (
        f"There are several steady states, {len(goal.states)} in all. This is the {which} stable one, "
        f"at T = {found:.4g}; the others lie near T = {listed}. {cure} to reach them."
    )
    return record, [Finding(Code.SEVERAL_STATES, text)]
