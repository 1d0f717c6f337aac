"""Symbols, units and titles."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.analysis.selection import swept
from kinetic.flows import WAVEFORMS
from kinetic.laboratory import SPECIES
from kinetic.results.problem import BINARY, flow_class, solver_of
from kinetic.results.variables import QUANTITIES

_PARAMETERS = {
    "alpha": r"\alpha",
    "beta": r"\beta",
    "prandtl": r"\mathrm{Pr}",
    "packing_fraction": r"\phi",
    "packing_limit": r"\phi_m",
    "mole_fraction": "x_1",
    "mass_ratio": "m_1/m_2",
    "size_ratio": r"\sigma_1/\sigma_2",
    "time": r"\nu_0(0)\,t",
    "friction": r"\gamma/\nu_0(0)",
    "bath_temperature": "T_b",
    "knudsen": r"\mathrm{Kn}",
    "wall_restitution": "e",
}
_SCALES = ("friction", "bath_temperature", "width", "knudsen", "gravity", "force", "layers")
_OF_A_BED = {r"\nu_0/\sqrt{T_0/m}": "g/(T_0/m)", r"\bar n": "n_0"}
_OF_A_VIBRATED_BED = {
    r"T_0\sqrt{T_0/m}": "mU^3",
    r"\sqrt{T_0/m}": "U",
    "(T_0/m)^{1/2}": "U",
    "(T_0/m)": "U^2",
    "T_0": "mU^2",
}
"""What stands for the units of a channel, in the order of replacement."""


def setting(name: Hashable, value: object) -> str:
    """One value of a parameter, as in "α = 0.7"."""
    item = np.asarray(value).item()
    if name == "model":
        return "Brownian" if item == "brownian" else str(item).upper()
    if name == "species":
        return f"species {item}"
    text = item if isinstance(item, str) else f"{item:.4g}"
    symbol = f"${_PARAMETERS[str(name)]}$" if name in _PARAMETERS else str(name).replace("_", " ")
    return f"{symbol} = {text}"


def title(result: xr.Dataset) -> str:
    """The problem, as far as it is the same throughout the dataset."""
    known = {**result.attrs, **{n: c.values for n, c in result.coords.items() if not c.ndim}}
    known |= {n: result[n].values[0] for n in swept(result) if result.sizes[n] == 1}
    if "beta_choice" in known and "alpha" in result.dims and result.sizes["alpha"] > 1:
        known["beta"] = known["beta_choice"]
    flow = flow_class(result)
    parts = []
    if "model" in known:
        parts.append(setting("model", known["model"]))
    if "dim" in known:
        parts.append(f"{known['dim']}D")
    parts.append("transport" if solver_of(result) == "transport" else flow.caption or flow.name)
    for name in ("alpha", "beta", "prandtl", "packing_fraction", *BINARY, *_SCALES):
        value = np.ravel(known.get(name, []))
        if len(value) != 1 or str(value[0]) == "nan":
            continue
        if value[0] or name in ("alpha", "mole_fraction"):  # For the others, 0 means none.
            parts.append(setting(name, value))
    parts += _walls(known)
    if "restitution" in known:
        parts.append(f"{known['restitution']}".replace("table", "function") + r" $\alpha(u)$")
    if known.get("rate") and (solver_of(result) == "evolve" or flow.has_fluid):
        parts.append(setting("rate", known["rate"]).replace("rate", parameter("rate", result)))
    replaced = [listed for keyword, listed in BINARY.items() if keyword in result.coords]
    for name in ("masses",) if flow.homogeneous else SPECIES:
        if name in result.attrs and name not in replaced:
            parts.append(f"{name} " + ":".join(f"{one:g}" for one in np.ravel(result.attrs[name])))
    return ", ".join(parts)


def _walls(known: dict[Any, Any]) -> list[str]:
    """How the walls vibrate, and how grains bounce off them."""

    def numbers(name: str) -> list[float]:  # A sweep labels a pair by a text.
        return [float(word) for one in np.ravel(known.get(name, [])) for word in str(one).split()]

    def listed(name: str) -> str:
        return " and ".join(f"{number:.4g}" for number in numbers(name))

    parts = [f"{known['floor']} floor"] if "floor" in known else []
    if any(numbers("vibration")):
        parts.append(f"{known.get('waveform', '')} $U$ = {listed('vibration')}".strip())
    if any(number != 1 for number in numbers("wall_restitution")):
        parts.append(setting("wall_restitution", listed("wall_restitution")))
    return parts


def in_own_units(text: str, result: xr.Dataset) -> str:
    """A label with the units of this flow: T₀ between walls, and U, g and n₀ in a vibrated bed."""
    flow = flow_class(result)
    if flow.homogeneous:
        return text
    replacements = {"T(0)": "T_0"}
    if flow.open_above:
        replacements |= _OF_A_BED
        floors = result["floor"] if "floor" in result.coords else result.attrs.get("floor", "")
        if set(np.ravel(floors)) <= set(WAVEFORMS):
            replacements |= _OF_A_VIBRATED_BED
    for old, new in replacements.items():
        text = text.replace(old, new)
    return text


class Frame(NamedTuple):
    """The origin and the units of velocity in a figure of f, as mathtext."""

    component: str
    speed: str
    variance: str
    number_density: str
    peculiar: bool = True
    restated: Callable[[str], str] = str
    """Puts a label into the flow's own units."""

    def velocity(self, index: str) -> str:
        """The label of the axis of a component, or without an `index` of the speed."""
        symbol = f"{self.component}_{index}" if index else self.speed
        return self.restated(rf"${symbol}\,/\sqrt{{{self.variance}}}$")

    def density(self, symbol: str, dim: int) -> str:
        """The label of the axis of a distribution over one or two components."""
        power = "^{1/2}" if dim == 1 else ""
        divisor = f"/{self.number_density}" if self.number_density else ""
        return self.restated(rf"${symbol}\;({self.variance}){power}{divisor}$")


def frame_of(result: xr.Dataset, normalised: bool = False) -> Frame:
    """Velocities are those of the laboratory between walls, and each species' own in a mixture.

    A distribution that is `normalised` to 1 has no density in its unit.
    """
    if not flow_class(result).homogeneous:
        density = "" if normalised else r"\bar n"
        restated = partial(in_own_units, result=result)
        return Frame("v", "v", "T_0/m", density, peculiar=False, restated=restated)
    if "thermal_speed" in result:
        return Frame("(v-u_s)", r"|\mathbf{v}-\mathbf{u}_s|", "T_s/m_s", "n_s")
    return Frame("V", "V", "T/m", "n")


def parameter(name: str, result: xr.Dataset) -> str:
    """The label of an axis of time, or of a parameter."""
    if name == "rate":
        return r"$a/\nu_0(0)$" if flow_class(result).shears else r"$\dot T/[T(0)\,\nu_0(0)]$"
    if name == "extent":
        return r"extent$\,/\sqrt{T/m}$"
    return f"${_PARAMETERS[name]}$" if name in _PARAMETERS else name.replace("_", " ")


def quantity(array: xr.DataArray, dense: bool = False) -> str:
    """The label of an axis of a variable, with the indices that have been selected."""
    chosen = {name: str(c.item()) for name, c in array.coords.items() if not c.ndim}
    text = QUANTITIES[str(array.name)].symbol
    if dense and array.name == "pressure":
        text = text.replace("P", r"P^\mathrm{k}")
    for index, name in zip("ijksp", ("i", "j", "degree", "species", "partner"), strict=True):
        text = text.replace(f"#{index}", chosen.get(name, index))
    if "species" in chosen and array.name in ("a2", "a3", "moment_ratio", "mu"):
        return f"${text}$ of species {chosen['species']}"
    at_wall = "wall_" in str(array.name) and "wall" in chosen
    return f"${text}$" + (f", {chosen['wall']} wall" if at_wall else "")


def component(at: dict[str, Any]) -> str:
    """The indices of one curve."""
    tensor = "".join(index for index in "ij" if index in at)
    return joined(
        setting("species", at["species"]) if "species" in at else "",
        f"partner {at['partner']}" if "partner" in at else "",
        f"{at['wall']} wall" if "wall" in at else "",
        f"$k={at['degree']}$" if "degree" in at else "",
        f"${tensor}={at.get('i', '')}{at.get('j', '')}$" if tensor else "",
    )


def joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
