"""The problem that a dataset solves, written as netCDF attributes and read back."""

from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import xarray as xr

from kinetic._version import __version__
from kinetic.errors import InputError
from kinetic.flows import FLOWS, Flow
from kinetic.models import MODELS
from kinetic.models.base import DEFINED, Model, Traits, class_name
from kinetic.models.restitution import restored_law
from kinetic.models.term import Discretisation, Term
from kinetic.parameters import FLOW, GAS, PARAMETERS
from kinetic.results.provenance import require_shared, restored

FORMAT_VERSION = 2
_OPAQUE = "(not recorded)"


def describe_problem(solver: str, model: Model, flow: Flow) -> dict[str, Any]:
    attributes: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "kinetic_version": __version__,
        "solver": solver,
        "model": model.name,
        "flow": flow.name,
    }
    if type(model) not in MODELS.values():
        attributes["model_class"] = class_name(type(model))
    given = model.parameters | {_stored(f.name): getattr(flow, f.name) for f in fields(flow)}
    attributes |= {n: _plain(v) for n, v in given.items() if v is not None and n not in attributes}
    if law := model.composition.law:
        attributes |= law.attributes
    if isinstance(attributes.get("beta"), str):
        attributes["beta_choice"] = attributes["beta"]
        factors = model.rate_factors.ravel()
        attributes["beta"] = float(factors[0]) if np.ptp(factors) == 0 else factors
    if model.composition.packing_fraction:
        attributes["chi"] = model.composition.chi
    return attributes


def model_class(attributes: dict[Any, Any]) -> type[Model]:
    """Nothing is imported for a user's own model: it is known if this process has defined it."""
    own = attributes.get("model_class")
    kind = DEFINED.get(own) if own else MODELS.get(attributes["model"])
    return kind if kind and kind.name == attributes["model"] else _Unknown


def model_of(result: xr.Dataset) -> Model:
    """The gas of a result of `steady`, `evolve` or `transport`."""
    attributes = _attributes(result)
    kind = model_class(attributes)
    given = {f.name: _typed(attributes[f.name]) for f in fields(kind) if f.name in attributes}
    if "beta" in given and "beta_choice" in attributes:
        given["beta"] = attributes["beta_choice"]
    for name in given.keys() & {"masses", "diameters", "fractions"}:
        given[name] = np.atleast_1d(given[name])
    if np.ndim(given["alpha"]) and "masses" in given:
        given["alpha"] = np.reshape(given["alpha"], (len(given["masses"]), -1))
    if attributes.get("restitution", "constant") != "constant":
        given["alpha"] = restored_law(attributes)
    if kind in MODELS.values():
        return kind(**given)
    with suppress(Exception):  # A user's class may need more than a file can hold.
        if kind is not _Unknown and _OPAQUE not in given.values():
            return kind(**given)
    return _Unknown(1.0, attributes["dim"])


def flow_of(result: xr.Dataset) -> Flow:
    attributes = _attributes(result)
    kind = FLOWS[attributes["flow"]]
    stored = {f.name: attributes.get(_stored(f.name)) for f in fields(kind) if f.init}
    return kind(**{name: _typed(value) for name, value in stored.items() if value is not None})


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
    return (name in PARAMETERS and PARAMETERS[name].dimension) or name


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


def _attributes(result: xr.Dataset) -> dict[str, Any]:
    result = restored(result)
    require_shared(result, *GAS, *FLOW, "rate", "beta_choice", "model_class", "restitution_values")
    if not {"model", "flow", "alpha"} <= result.attrs.keys():
        raise InputError(
            "This dataset does not record one model and flow: pass a result of steady, evolve or "
            "transport, with its attributes."
        )
    return {str(name): value for name, value in result.attrs.items()}
