"""Which variables of a result belong to each species, and up to which height their profiles hold."""

import numpy as np
import xarray as xr

_OF_EACH = ("f", "moment_ratio", "a2", "a3")
"""In a mixture these belong to each species, as do all whose names say so."""
_OVER_THE_WHOLE = ("species_temperature", "species_velocity")
"""These are reduced with the local values of the whole gas, which must hold too."""
SAME_PLACE = 1e-9
"""Positions that differ by this share of the width count as one."""


def is_mixture(result: xr.Dataset) -> bool:
    """Whether the gas has several species, even if one of them has been selected."""
    listed = np.size(result.attrs.get("masses", 1.0)) > 1
    return listed or any(str(name).startswith("species") for name in result.variables)


def is_of_species(result: xr.Dataset, name: str) -> bool:
    """Whether this variable describes each species of a mixture, and not the whole gas."""
    return name.startswith("species_") or (name in _OF_EACH and is_mixture(result))


def trusted_heights(result: xr.Dataset, name: str = "density") -> xr.DataArray:
    """The y up to which the profile `name` keeps its bounds: in a mixture, maybe for each species."""
    heights = result.get("trusted_height", xr.DataArray(np.inf))
    if is_of_species(result, name) and "species_trusted_height" in result:
        own = result["species_trusted_height"]
        heights = own.clip(max=heights) if name in _OVER_THE_WHOLE else own
    if "y_edges" not in result.coords:
        return heights
    at_the_lid = heights >= (1 - SAME_PLACE) * float(result["y_edges"].max())
    return heights.where(~at_the_lid, np.inf)


def trusted_height(result: xr.Dataset, name: str = "density") -> float:
    """The lowest of the `trusted_heights`. It is infinite where the whole profile holds."""
    return float(trusted_heights(result, name).min())
