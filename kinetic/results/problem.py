"""A problem, which is a gas and a flow, to flat names and values and back.

Sweeps and the command line give a problem as keywords, and a result records it as netCDF attributes.
The functions that read a dataset expect one whose attributes have been `restored`.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic._version import __version__
from kinetic.errors import InputError
from kinetic.flows import FLOWS, Flow, Implied
from kinetic.laboratory import SPECIES, scales_of
from kinetic.models import MODELS
from kinetic.models.base import DEFINED, Model, Spheres, Traits, class_name
from kinetic.models.restitution import Viscoelastic, restored_law
from kinetic.models.term import Discretisation, Term
from kinetic.numerics import Array
from kinetic.parameters import FLOW, GAS, PARAMETERS
from kinetic.results.provenance import require_shared
from kinetic.theory.contact import NamedFactor, RecordedFactor, has_limit, is_name

FORMAT_VERSION = 2
LAW_TABLES = ("restitution_speeds", "restitution_values")
COMPOSITIONS = ("mole_fraction", "fractions")
"""The dimensions along which a sweep may vary the composition."""
RATIOS = {"mass_ratio": "masses", "size_ratio": "diameters"}
BINARY = RATIOS | {"mole_fraction": "fractions"}
"""The keywords that describe two species by one number, each with the list that it stands for."""
_OPAQUE = "(not recorded)"
_OF_MIXTURES = ("species_temperature", "species_mean_temperature")
"""Every mixture has one of these variables, also in the table of a sweep."""
_LAWS: dict[str, Any] = {"constant": lambda alpha: alpha, "viscoelastic": Viscoelastic}

ModelBase = Model | type[Model]
"""A class of model, or an object, which brings parameters of its own that keywords override."""


def keywords_of(base: ModelBase) -> set[str]:
    """The keywords that a model takes."""
    names = {item.name for item in fields(base) if item.init}
    extras = {keyword: listed in names for keyword, listed in BINARY.items()}
    extras["restitution"] = base.takes_laws
    return names | {name for name, taken in extras.items() if taken}


def gas_from(base: ModelBase, keywords: dict[str, Any]) -> Model:
    """The gas with these keywords. One that does not apply to the model is refused."""
    given = dict(keywords)
    for keyword, listed in BINARY.items():
        if {keyword, listed} <= given.keys():
            raise InputError(f"Give either {listed} or {keyword}, but not both.")
    law = checks.choice("restitution", given.pop("restitution", "constant"), _LAWS)
    if "restitution" in keywords and callable(given["alpha"]):
        raise InputError("alpha is a law already: omit restitution, or give alpha as a number.")
    if foreign := given.keys() - keywords_of(base):
        name = min(foreign)
        takers = [other for other, kind in MODELS.items() if name in keywords_of(kind)]
        cure = f", or use the model {' or '.join(takers)}" if takers else ""
        raise InputError(f"{name} does not apply to the model {base.name}: omit it{cure}.")
    for ratio in [ratio for ratio in RATIOS if ratio in given]:
        given[RATIOS[ratio]] = (checks.positive(ratio, given.pop(ratio)), 1.0)
    if "mole_fraction" in given:
        given["fractions"] = _binary(given.pop("mole_fraction"))
    if isinstance(base, Spheres) and not has_limit(given.get("chi", base.chi)):
        # The limit of an object goes when its contact factor is replaced.
        given.setdefault("packing_limit", None)
    given["alpha"] = _LAWS[law](given["alpha"])
    return base(**given) if isinstance(base, type) else replace(base, **given)


def _binary(mole_fraction: object) -> tuple[float, float]:
    first = checks.non_negative("mole_fraction", mole_fraction)
    if first > 1:
        raise InputError(f"mole_fraction must lie between 0 and 1, not {first:g}.")
    return first, 1 - first


def fractions_of(name: str, label: Any) -> tuple[float, ...]:
    """The composition that a label along one of the `COMPOSITIONS` of a sweep stands for."""
    return _binary(label) if name == "mole_fraction" else tuple(map(float, label.split()))


def flow_keywords(flow: Flow) -> dict[str, Any]:
    """The keywords that rebuild a flow. What it worked out itself is left for it to work out again."""
    values = {flow.keyword(item.name): getattr(flow, item.name) for item in fields(flow)}
    return {keyword: one for keyword, one in values.items() if not isinstance(one, Implied)}


def takes_pair(flow: Flow | type[Flow], keyword: str) -> bool:
    """Whether one value of this keyword has a number for each of two walls. A bed has one wall."""
    return keyword in FLOW and FLOW[keyword].kind == "pair" and not flow.open_above


def flow_from(base: Flow | type[Flow], keywords: dict[str, Any]) -> Flow:
    """The flow with these keywords. One that does not apply to it is refused."""
    given = {base.keyword(name): value for name, value in keywords.items()}
    if isinstance(base, Flow):
        sizes = {"width": None, "knudsen": None}  # Either replaces both.
        given = flow_keywords(base) | (sizes if given.keys() & sizes else {}) | given
    given = {keyword: value for keyword, value in given.items() if value is not None}
    own = {base.keyword(item.name): item for item in fields(base) if item.init}
    if foreign := given.keys() - own:
        raise InputError(f"{min(foreign)} does not apply to the flow {base.name}: omit it.")
    for keyword, item in own.items():
        if item.default is MISSING and keyword not in given:
            raise InputError(f"The flow {base.name} needs its {keyword}: give one.")
    kind = base if isinstance(base, type) else type(base)
    return kind(**{own[keyword].name: value for keyword, value in given.items()})


def describe_problem(solver: str, model: Model, flow: Flow) -> dict[str, Any]:
    """The attributes that record a problem."""
    attributes: dict[str, Any] = {"format_version": FORMAT_VERSION, "kinetic_version": __version__}
    attributes |= {"solver": solver, "model": model.name, "flow": flow.name}
    if type(model) not in MODELS.values():
        attributes["model_class"] = class_name(type(model))
    given = model.parameters | {_stored(f.name): getattr(flow, f.name) for f in fields(flow)}
    if scales := scales_of(flow):
        given |= {"scales": None} | scales.attributes
    attributes |= {n: _plain(v) for n, v in given.items() if v is not None and n not in attributes}
    if law := model.composition.law:
        attributes |= law.attributes
    if isinstance(attributes.get("beta"), str):
        attributes["beta_choice"] = attributes["beta"]
        factors = model.rate_factors.ravel()
        attributes["beta"] = float(factors[0]) if np.ptp(factors) == 0 else factors
    gas = model.composition
    if gas.packing_fraction and (len(gas) == 1 or gas.own_chi):
        attributes["chi"] = gas.chi
        if not isinstance(gas.own_chi, float):
            attributes["chi_slope"] = float(gas.contact_slopes[:, 0, 0].sum())
    else:
        attributes.pop("chi", None)
    if isinstance(gas.own_chi, NamedFactor):
        attributes["chi_choice"] = gas.own_chi.name
        if has_limit(gas.own_chi.name):
            attributes["packing_limit"] = gas.own_chi.limit
    return attributes


def _model_class(attributes: dict[Any, Any]) -> type[Model]:
    """Nothing is imported for a user's own model: it is known if this process has defined it."""
    own = attributes.get("model_class")
    kind = DEFINED.get(own) if own else MODELS.get(attributes["model"])
    return kind if kind and kind.name == attributes["model"] else _Unknown


def flow_class(result: xr.Dataset) -> type[Flow]:
    """The kind of flow of a result or a sweep."""
    require_shared(result, "flow")
    return FLOWS[result.attrs["flow"]]


def problem_of(point: xr.Dataset) -> tuple[Model, Flow]:
    """The gas and the flow of a result, or of one point of a sweep. No parameter is guessed."""
    require_shared(point, *GAS, *FLOW, "rate", "beta_choice", "chi_choice", "model_class")
    require_shared(point, "restitution_values")
    known = point.attrs | (_swept_values(point) if "swept_solver" in point.attrs else {})
    for name in ("model", "flow", "alpha"):
        if name not in known:
            raise _unrecorded(name)
    if "chi" in point.coords:  # The label is the whole of chi: a name, or a bare number.
        known.pop("chi_slope", None)
    kind = _model_class(known)
    names = {item.name for item in fields(kind)}
    idle = {"chi": not known.get("packing_fraction"), "restitution": not kind.takes_laws}
    known = {name: value for name, value in known.items() if not idle.get(name)}
    needed = {"dim", "beta", "packing_fraction"}
    if kind in MODELS.values():  # A user's own model may leave its Prandtl number unset.
        needed.add("prandtl")
    partial = [point[name] for name in _OF_MIXTURES if name in point]
    if any(one.notnull().any() for one in partial):
        needed |= set(SPECIES)
    recorded = {str(name).removesuffix("_choice") for name in known}
    if missing := (needed & names) - recorded:
        raise _unrecorded(min(missing))
    flow = flow_class(point)
    stored = {f.name: known.get(_stored(f.name)) for f in fields(flow) if f.init}
    if flow.open_above:  # Every bed records all its parameters, so no default may stand in.
        for name, value in stored.items():
            if value is None:
                raise _unrecorded(name)
    given = {name: _typed(value) for name, value in stored.items() if value is not None}
    return _model(known), flow(**given)


def _unrecorded(name: str) -> InputError:
    return InputError(
        f"This dataset does not record {name} at each point: select without drop=True, or pass the "
        "result of a single run, with its attributes."
    )


def labelled(name: str, label: Any) -> str:
    """The attribute of a sweep that holds one of the `LAW_TABLES` for one label of alpha."""
    return re.sub(r"\W", "_", f"{name} {label}")


def _swept_values(point: xr.Dataset) -> dict[Any, Any]:
    """The parameters that one point of a sweep has as labels or as variables."""
    scalars = {n: one for n, one in point.variables.items() if not one.ndim and not one.isnull()}
    known = {name: np.asarray(one.values).item() for name, one in scalars.items()}
    for name in known.keys() & FLOW.keys():  # A sweep labels a pair by a text, such as "-1 1".
        if isinstance(known[name], str) and " " in known[name]:
            known[name] = tuple(map(float, known[name].split()))
    for name in [name for name in COMPOSITIONS if name in known and "fractions" not in point.attrs]:
        known["fractions"] = fractions_of(name, known[name])
    for name in [name for name in LAW_TABLES if labelled(name, known.get("alpha")) in point.attrs]:
        known[name] = point.attrs[labelled(name, known["alpha"])]
    if isinstance(known.get("alpha"), str):  # And a law, where need be, as "viscoelastic 0.9".
        number = next(word for word in known["alpha"].split() if not word.isalpha())
        known["alpha"] = checks.number("alpha", number)
    return known | {RATIOS[ratio]: (known[ratio], 1.0) for ratio in RATIOS if ratio in known}


def _model(attributes: dict[Any, Any]) -> Model:
    kind = _model_class(attributes)
    given = {f.name: _typed(attributes[f.name]) for f in fields(kind) if f.name in attributes}
    if "beta" in given and "beta_choice" in attributes:
        given["beta"] = attributes["beta_choice"]
    for name in given.keys() & SPECIES:
        given[name] = np.atleast_1d(given[name])
    if np.ndim(given["alpha"]) and "masses" in given:
        given["alpha"] = np.reshape(given["alpha"], (len(given["masses"]), -1))
    if attributes.get("restitution", "constant") != "constant":
        given["alpha"] = restored_law(attributes)
    if issubclass(kind, Spheres):
        given |= _contact_factor(attributes)
    if kind in MODELS.values():
        return kind(**given)
    with suppress(Exception):  # A user's class may need more than a file can hold.
        if kind is not _Unknown and _OPAQUE not in given.values():
            return kind(**given)
    return _Unknown(1.0, attributes["dim"])


def _contact_factor(attributes: dict[Any, Any]) -> dict[str, Any]:
    """The fields `chi` and `packing_limit`. A function is known only by its value and its slope."""
    chi = attributes.get("chi_choice", attributes.get("chi"))
    if chi is not None and not is_name(chi) and "chi_slope" in attributes:
        chi = RecordedFactor(float(chi), float(attributes["chi_slope"]))
    if chi is None and attributes.get("chi_given") and attributes.get("packing_fraction"):
        raise _unrecorded("chi")
    if not has_limit(chi):
        return {"chi": chi, "packing_limit": None}
    if "packing_limit" not in attributes:
        raise _unrecorded("packing_limit")
    return {"chi": chi, "packing_limit": attributes["packing_limit"]}


@dataclass(frozen=True)
class _Unknown(Model):
    """Stands for a model that cannot be rebuilt. Nothing is known of it, not even its tails."""

    name = "unknown"

    @property
    def traits(self) -> Traits:
        return Traits(collides=False, drag=False, hard=False, algebraic=True)

    def term(self, discretisation: Discretisation) -> Term:
        raise InputError("This model is not defined here: define its class first.")


def _stored(name: str) -> str:
    """The attribute for a field, whose own name may belong to a variable."""
    if name not in PARAMETERS:
        return name
    return PARAMETERS[name].dimension or name


def _plain(value: Any) -> Any:
    """netCDF attributes are texts, or numbers along one dimension, and no booleans."""
    if isinstance(value, str | int | float):
        return int(value) if isinstance(value, bool) else value
    with suppress(TypeError, ValueError):
        numbers = np.asarray(value, float).ravel()
        return numbers if len(numbers) > 1 else numbers.item()
    return _OPAQUE


def _typed(value: Any) -> Any:
    return tuple(np.asarray(value).tolist()) if np.ndim(value) else np.asarray(value).item()


def solver_of(result: xr.Dataset) -> str:
    """The solver that made a result, or the points of a sweep."""
    return str(result.attrs.get("swept_solver", result.attrs["solver"]))


def particles_of(attributes: Mapping[Any, Any]) -> tuple[Array, Array]:
    """The masses, over that of the last species, and the fractions that a result's attributes give."""
    masses, fractions = (np.atleast_1d(attributes.get(k, 1.0)) for k in ("masses", "fractions"))
    return masses / masses[-1], fractions
