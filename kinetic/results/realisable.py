"""Conditions that the moments of every real distribution meet, and that rounding leaves intact."""

import numpy as np
import xarray as xr

_ROUNDING = 1e-9
_WEAKEST_SHEAR = 3e-12
"""Rounding errors of about 1e-16 in P_xy here reach the fifth digit of the viscosity."""


def implausible(result: xr.Dataset) -> list[str]:
    """Warnings about the numbers of a finished result."""
    found = _unphysical(result)
    if {"viscosity", "shear_rate"} <= set(result.variables):
        rates = np.abs(result["shear_rate"].values)
        if 0 < (weakest := rates.min()) < _WEAKEST_SHEAR:
            found.append(
                f"At a shear rate of {weakest:.1e} the stress drowns in rounding errors, and the "
                "viscosity with it: take a rate above 1e-10, which gives the same limit."
            )
    return found


def _unphysical(result: xr.Dataset) -> list[str]:
    """What a result says that no gas can do."""
    found = []
    for name in ("pressure", "species_pressure"):
        if name in result and {"i", "j"} <= set(result[name].dims):
            tensors = np.nan_to_num(result[name].variable.transpose(..., "i", "j").values)
            if (least := np.linalg.eigvalsh(tensors).min()) < -_ROUNDING:
                found.append(f"a negative normal stress, {least:.2g}")
                break
    if "moment_ratio" in result and "dim" in result.attrs:
        dim = result.attrs["dim"]
        second, fourth, sixth = result["moment_ratio"].variable.transpose("degree", ...).values
        # Schwarz's inequality: ⟨V²⟩² ≤ ⟨V⁴⟩ and ⟨V⁴⟩² ≤ ⟨V²⟩⟨V⁶⟩.
        low = (dim + 2) * fourth < dim * second**2 * (1 - _ROUNDING)
        low |= (dim + 4) * second * sixth < (dim + 2) * fourth**2 * (1 - _ROUNDING)
        if low.any():
            found.append("moments of the speed that are too small for its temperature")
    if not found:
        return []
    return [
        f"The result is unphysical, with {' and '.join(found)}: do not use it, and raise points "
        "and extent."
    ]
