"""The models, one family to a file."""

from dataclasses import fields
from typing import Any

from kinetic import checks
from kinetic.errors import InputError
from kinetic.models.base import Model
from kinetic.models.brownian import Brownian
from kinetic.models.hard_spheres import EHS, IHS
from kinetic.models.kinetic_models import BDS, BGK, ES
from kinetic.models.maxwell import EMM, IMM
from kinetic.models.viscoelastic import Viscoelastic

MODELS: dict[str, type[Model]] = {
    model.name: model for model in (IHS, EHS, BGK, ES, BDS, IMM, EMM, Brownian)
}
LAWS: dict[str, Any] = {"constant": lambda alpha: alpha, "viscoelastic": Viscoelastic}


def parameter_names(name: str) -> list[str]:
    """The parameters that the model of this name takes."""
    return [item.name for item in fields(MODELS[checks.choice("model", name, MODELS)])]


def build_model(name: str, **parameters: Any) -> Model:
    """The model of this name. A parameter that does not apply to it is refused."""
    name = checks.choice("model", name, MODELS)
    law = checks.choice("restitution", parameters.pop("restitution", "constant"), LAWS)
    for parameter in parameters:
        if parameter not in parameter_names(name):
            takers = [other for other in MODELS if parameter in parameter_names(other)]
            cure = f", or use the model {' or '.join(takers)}" if takers else ""
            raise InputError(f"{parameter} does not apply to the model {name}: omit it{cure}.")
    if "alpha" not in parameters:
        raise InputError("The coefficient of restitution is missing: give alpha, such as 0.7.")
    return MODELS[name](**parameters | {"alpha": LAWS[law](parameters["alpha"])})
