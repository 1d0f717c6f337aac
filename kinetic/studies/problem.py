"""A gas and a flow from flat keywords, as sweeps and the command line give them."""

from dataclasses import fields, replace
from typing import Any

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import Flow, build_flow
from kinetic.models import LAWS, MODELS, build_model
from kinetic.models.base import Model

Base = Model | type[Model]
"""An object brings its own parameters, which keywords override."""


def keywords_of(base: Base) -> set[str]:
    names = {item.name for item in fields(base) if item.init}
    extras = {"mass_ratio": "masses" in names, "restitution": base.takes_laws}
    return names | {name for name, taken in extras.items() if taken}


def gas_from(base: Base, parameters: dict[str, Any]) -> Model:
    given, kind = dict(parameters), base if isinstance(base, type) else type(base)
    if {"masses", "mass_ratio"} <= given.keys():
        raise InputError("Give either masses or mass_ratio, but not both.")
    if "mass_ratio" in given.keys() & keywords_of(base):
        given["masses"] = (checks.positive("mass_ratio", given.pop("mass_ratio")), 1.0)
    law = checks.choice("restitution", given.pop("restitution", "constant"), LAWS)
    if "restitution" in parameters and callable(given["alpha"]):
        raise InputError("alpha is a law already: omit restitution, or give alpha as a number.")
    given["alpha"] = LAWS[law](given["alpha"])
    for name in given.keys() - keywords_of(base):
        if kind in MODELS.values():
            build_model(kind.name, **given)  # Its refusal names the models that would do.
        raise InputError(f"{name} does not apply to the model {base.name}: omit it.")
    return base(**given) if isinstance(base, type) else replace(base, **given)


def flow_parameters(flow: Flow) -> dict[str, Any]:
    """The keywords that rebuild it."""
    return {getattr(flow, f"{f.name}_name", f.name): getattr(flow, f.name) for f in fields(flow)}


def flow_from(base: Flow | type[Flow], parameters: dict[str, Any]) -> Flow:
    given = {getattr(base, f"{name}_name", name): value for name, value in parameters.items()}
    if isinstance(base, type):
        return build_flow(base.name, **given)
    if given.keys() & {"width", "knudsen"}:  # Either replaces both.
        given = {"width": None, "knudsen": None} | given
    return build_flow(base.name, **flow_parameters(base) | given) if given else base
