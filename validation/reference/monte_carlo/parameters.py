"""The parameters of each kind of record, and their checks. README.md gives their meaning."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

Params = Mapping[str, Any]

_MIXTURE = {"x1", "mass_ratio", "size_ratio"}
_SINGLE_GAS = {"masses": [1], "diameters": [1], "fractions": [1]}
_HISTOGRAMS = {"bins", "bin_width"}
_TRACER = {"tracer_mass", "tracer_size", "tracer_alpha"}
_FLUID = {"a", "friction", "t_bath", "heating"}
_WALLS = {f"{name}_{wall}" for name in ("t", "u", "acc") for wall in ("lower", "upper")}
_CHANNEL_DEFAULTS = {
    "vib_lower": 0,
    "vib_upper": 0,
    "waveform": "sine",
    "e_lower": 1,
    "e_upper": 1,
    "force": 0,
}

_RANGES = {
    "lie in [0, 1]": (
        lambda x: np.min(x) >= 0 and np.max(x) <= 1,
        "alpha tracer_alpha acc_lower acc_upper e_lower e_upper fractions",
    ),
    "lie between 0 and 1": (lambda x: 0 < x < 1, "x1 phi"),
    "be positive": (
        lambda x: 0 < x < math.inf,
        "mass_ratio size_ratio chi bin_width tracer_mass tracer_size c width layers t_lower t_upper",
    ),
    "not be negative": (
        lambda x: 0 <= x < math.inf,
        "a friction t_bath heating g vib_lower vib_upper",
    ),
    "be positive, and end with 1": (lambda x: min(x) > 0 and x[-1] == 1, "masses diameters"),
    "be finite": (math.isfinite, "u_lower u_upper force"),
    "be a positive integer": (lambda x: isinstance(x, int) and x > 0, "bins"),
    "be 2 or 3": (lambda x: x in (2, 3), "d"),
    "be ihs or ehs": (lambda x: x in ("ihs", "ehs"), "model"),
    "be sine or sawtooth": (lambda x: x in ("sine", "sawtooth"), "waveform"),
    "be sine, sawtooth or thermal": (lambda x: x in ("sine", "sawtooth", "thermal"), "floor"),
    "be constant or rational": (lambda x: x in ("constant", "rational"), "law"),
    "be positive and increasing": (lambda x: _increasing(np.asarray(x, dtype=float)), "times"),
}


def contact_factor(dim: int, phi: float) -> float:
    """χ: Carnahan–Starling for spheres, Henderson for disks."""
    return (1 - phi / 2) / (1 - phi) ** 3 if dim == 3 else (1 - 7 * phi / 16) / (1 - phi) ** 2


def kind(params: Params) -> str:
    """Which simulation the parameters ask for."""
    marks = {"channel": {"width"}, "bed": {"layers"}, "driven": {"law"}, "tracer": _TRACER}
    return next((name for name, keys in marks.items() if keys & params.keys()), "homogeneous")


def checked(params: Params) -> dict[str, Any]:
    """A copy of valid parameters, with `chi` filled in for a dense gas."""
    params = dict(params)
    needed = _needed(params)
    if params.keys() != needed:
        missing, unused = sorted(needed - params.keys()), sorted(params.keys() - needed)
        raise ValueError(f"missing parameters: {missing}; parameters that do not apply: {unused}")
    broken = [
        f"{key} must {rule}"
        for rule, (holds, keys) in _RANGES.items()
        for key in keys.split()
        if key in params and not holds(params[key])
    ]
    broken = broken or [rule for rule, holds in _rules(params).items() if not holds]
    if broken:
        raise ValueError("; ".join(broken))
    if "phi" in params:
        params.setdefault("chi", contact_factor(params["d"], params["phi"]))
    return params


def between_walls(params: Params) -> dict[str, Any]:
    """Every parameter of a channel. A bed is one of infinite width, whose lid nothing reaches."""
    if kind(params) == "channel":
        return _CHANNEL_DEFAULTS | _SINGLE_GAS | dict(params)
    bed = dict.fromkeys(_WALLS, 0) | {"width": math.inf, "g": 1}
    if params["floor"] == "thermal":
        floor = {"t_lower": 1, "acc_lower": 1}
    else:
        floor = {"vib_lower": 1, "waveform": params["floor"]}
    return _CHANNEL_DEFAULTS | _SINGLE_GAS | bed | floor | dict(params)


def _needed(params: Params) -> set[str]:
    transient = params.get("state") == "transient"
    output = {"times"} if transient else _HISTOGRAMS if _HISTOGRAMS & params.keys() else set()
    species = set(_SINGLE_GAS) if _SINGLE_GAS.keys() & params.keys() else set()
    match kind(params):
        case "channel":
            return (
                {"d", "model", "alpha", "width", "g"}
                | species
                | _WALLS
                | (_CHANNEL_DEFAULTS.keys() & params.keys())
            )
        case "bed":
            bounces = params.get("floor") != "thermal"
            optional = {"e_lower"} & params.keys() if bounces else set()
            return {"d", "model", "alpha", "layers", "floor"} | species | optional
        case "driven":
            law = "c" if params["law"] == "rational" else "alpha"
            return {"d", "state", "law", law} | _FLUID | output
        case "tracer":
            fluid = {"friction", "t_bath"} if params.get("state") == "suspension" else set()
            return {"d", "state", "alpha"} | _TRACER | fluid
    needed = {"d", "model", "state", "alpha"} | output | ({"a"} if transient else set())
    if _MIXTURE & params.keys():
        needed |= _MIXTURE
    elif "phi" in params:
        needed |= {"phi"} | ({"chi"} & params.keys())
    return needed


def _rules(params: Params) -> dict[str, bool]:
    """What must hold between the parameters."""
    state, elastic = params.get("state"), params.get("alpha") == 1
    if kind(params) in ("channel", "bed"):
        given = between_walls(params)
        rules = _rules_of_species(given)
        return _rules_of_walls(given) if all(rules.values()) else rules
    if any(np.ndim(params.get(key, 0)) for key in ("alpha", "tracer_alpha")):
        return {"only a mixture between walls takes a matrix of restitutions": False}
    if kind(params) == "driven":
        source = params["a"] + params["heating"] + params["friction"] * params["t_bath"] > 0
        sink = params["friction"] > 0 or not elastic
        return {
            "state must be steady or transient": state in ("steady", "transient"),
            "no steady state without a source and a sink of energy": state != "steady"
            or (source and sink),
        }
    others = ("suspension",) if kind(params) == "tracer" else ("shear", "transient")
    states = ("cooling", "noise", *others)
    return {
        "a suspension needs friction and t_bath above zero": state != "suspension"
        or params.get("friction", 1) * params.get("t_bath", 1) > 0,
        f"state must be one of {', '.join(states)}": state in states,
        "a driven elastic gas has no steady state": not (elastic and state in ("noise", "shear")),
    }


def _rules_of_species(given: Params) -> dict[str, bool]:
    count, alpha = len(given["masses"]), np.array(given["alpha"])
    return {
        "masses, diameters and fractions need equal lengths": all(
            len(given[key]) == count for key in _SINGLE_GAS
        ),
        "fractions must sum to 1": math.isclose(sum(given["fractions"]), 1),
        "alpha must be a number, or a symmetric matrix over the species": alpha.ndim == 0
        or (alpha.shape == (count, count) and np.array_equal(alpha, alpha.T)),
        "a mixture between walls must be ihs": count == 1 or given["model"] == "ihs",
    }


def _rules_of_walls(given: Params) -> dict[str, bool]:
    diffuse = given["acc_lower"] + given["acc_upper"] > 0
    vibrates = given["vib_lower"] + given["vib_upper"] > 0
    present = np.array(given["fractions"]) > 0
    alphas = np.broadcast_to(given["alpha"], (len(present),) * 2)[np.ix_(present, present)]
    dissipates = min(alphas.min(), given["e_lower"], given["e_upper"]) < 1
    lifts = given["acc_lower"] + given["vib_lower"] > 0 or given["e_lower"] == 1
    return {
        "two mirrors fix no steady state": diffuse or vibrates,
        "no steady state if nothing takes the energy of the vibration": diffuse
        or dissipates
        or not vibrates,
        "no steady state under a force between smooth walls": diffuse or not given["force"],
        "grains come to rest on a still, smooth and inelastic floor": lifts or not given["g"],
    }


def _increasing(times: np.ndarray) -> bool:
    finite = times.ndim == 1 and times.size > 0 and np.all(np.isfinite(times))
    return bool(finite and np.all(np.diff(times, prepend=0) > 0))
