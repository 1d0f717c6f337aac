"""Symbols, units and titles."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from kinetic.analysis.points import solver_of, swept
from kinetic.results.variables import QUANTITIES

_FLOWS = {"cooling": "free cooling", "noise": "white noise", "bath": "in a bath"}

_PARAMETERS = {
    "alpha": r"\alpha",
    "beta": r"\beta",
    "prandtl": r"\mathrm{Pr}",
    "packing_fraction": r"\phi",
    "mass_ratio": "m_1/m_2",
    "time": r"\nu_0(0)\,t",
    "friction": r"\gamma/\nu_0(0)",
    "bath_temperature": "T_b",
    "knudsen": r"\mathrm{Kn}",
}
_SCALES = ("friction", "bath_temperature", "width", "knudsen", "gravity")


def setting(name: Hashable, value: Any) -> str:
    """One value of a parameter, as in "α = 0.7"."""
    value = np.asarray(value).item()
    if name == "model":
        return "Brownian" if value == "brownian" else str(value).upper()
    if name == "species":
        return f"species {value}"
    text = value if isinstance(value, str) else f"{value:.4g}"
    symbol = f"${_PARAMETERS[str(name)]}$" if name in _PARAMETERS else str(name).replace("_", " ")
    return f"{symbol} = {text}"


def title(result: xr.Dataset) -> str:
    """The problem, as far as it is the same throughout the dataset."""
    known = {**result.attrs, **{n: c.values for n, c in result.coords.items() if not c.ndim}}
    known |= {n: result[n].values[0] for n in swept(result) if result.sizes[n] == 1}
    if "beta_choice" in known and "alpha" in result.dims and result.sizes["alpha"] > 1:
        known["beta"] = known["beta_choice"]
    flow = str(known["flow"])
    parts = [setting("model", known["model"])] if "model" in known else []
    parts += [f"{known['dim']}D"] if "dim" in known else []
    parts.append("transport" if solver_of(result) == "transport" else _FLOWS.get(flow, flow))
    for name in ("alpha", "beta", "prandtl", "packing_fraction", "mass_ratio", *_SCALES):
        value = np.ravel(known.get(name, []))
        if len(value) == 1 and str(value[0]) != "nan" and (name == "alpha" or value[0]):
            parts.append(setting(name, value))
    if "restitution" in known:
        parts.append(f"{known['restitution']}".replace("table", "function") + r" $\alpha(u)$")
    if known.get("rate") and (solver_of(result) == "evolve" or flow == "suspension"):
        parts.append(setting("rate", known["rate"]).replace("rate", parameter("rate", result)))
    if "masses" in known and "mass_ratio" not in result.coords:
        parts.append("masses " + ":".join(f"{mass:g}" for mass in np.ravel(known["masses"])))
    return ", ".join(parts)


def velocity(symbol: str, mixture: bool) -> str:
    """An axis of velocity. In a mixture, each species has its own origin and unit."""
    if not mixture:
        return rf"${symbol}\,/\sqrt{{T/m}}$"
    own = r"|\mathbf{v}-\mathbf{u}_s|" if symbol == "V" else f"(v-u_s){symbol[1:]}"
    return rf"${own}\,/\sqrt{{T_s/m_s}}$"


def density(symbol: str, dim: int, mixture: bool) -> str:
    """An axis of a distribution over `dim` velocity components."""
    s = "_s" if mixture else ""
    power = {1: "^{1/2}", 2: "", 3: "^{3/2}"}[dim]
    return rf"${symbol}\;(T{s}/m{s}){power}/n{s}$"


def parameter(name: str, result: xr.Dataset) -> str:
    """An axis of time, or of a parameter."""
    if name == "rate":
        return r"$a/\nu_0(0)$" if result.attrs["flow"] != "noise" else r"$\dot T/[T(0)\,\nu_0(0)]$"
    if name == "extent":
        return r"extent$\,/\sqrt{T/m}$"
    return f"${_PARAMETERS[name]}$" if name in _PARAMETERS else name.replace("_", " ")


def quantity(array: xr.DataArray, dense: bool = False) -> str:
    """An axis of a variable, with the indices that have been selected."""
    chosen = {name: str(c.item()) for name, c in array.coords.items() if not c.ndim}
    text = QUANTITIES[str(array.name)].symbol
    if dense and array.name == "pressure":
        text = text.replace("P", r"P^\mathrm{k}")
    for index, name in (("i", "i"), ("j", "j"), ("k", "degree"), ("s", "species")):
        text = text.replace(f"#{index}", chosen.get(name, index))
    if "species" in chosen and array.name in ("a2", "a3", "moment_ratio"):
        return f"${text}$ of species {chosen['species']}"
    return f"${text}$" + (
        f", {chosen['wall']} wall" if "wall_" in str(array.name) and "wall" in chosen else ""
    )


def component(at: dict[str, Any]) -> str:
    """The indices of one curve."""
    tensor = "".join(index for index in "ij" if index in at)
    return joined(
        setting("species", at["species"]) if "species" in at else "",
        f"{at['wall']} wall" if "wall" in at else "",
        f"$k={at['degree']}$" if "degree" in at else "",
        f"${tensor}={at.get('i', '')}{at.get('j', '')}$" if tensor else "",
    )


def joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
