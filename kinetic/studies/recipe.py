"""The arguments of a sweep as JSON text, from which any one of its points can be solved again."""

import json
from typing import Any

import numpy as np

from kinetic.models import MODELS, build_model
from kinetic.models.base import Model
from kinetic.studies.coordinates import DIMENSIONS, Label
from kinetic.studies.plan import RATES, Plan
from kinetic.studies.task import Task


def write_recipe(plan: Plan) -> str | None:
    """None if the sweep depends on more than plain values, such as an initial distribution."""
    objects = {name: one for name, one in plan.models.items() if isinstance(one, Model)}
    foreign = any(type(one) is not MODELS.get(one.name) for one in objects.values())
    if foreign or plan.initial is not None:
        return None
    has_rate = any(name in plan.fixed or name in plan.axes for name in RATES)
    recipe = {
        "solver": plan.solver,
        "flow": plan.flow.name,
        "models": {name: one.parameters for name, one in objects.items()},
        "fixed": plan.fixed | ({} if has_rate else {"rate": getattr(plan.flow, "rate", None)}),
        "varied": list(plan.axes),
    }
    try:
        return json.dumps(recipe, default=_plain)
    except TypeError:
        return None


def task_of(text: str, labels: dict[str, Label]) -> Task | None:
    """The point that has these labels along the table's dimensions. None if one is missing."""
    recipe = json.loads(text)
    values = {name: labels.get(DIMENSIONS.get(name, name)) for name in recipe["varied"]}
    if None in values.values():
        return None
    name = str(values.pop("model"))
    model = build_model(name, **recipe["models"][name]) if name in recipe["models"] else name
    parameters = values | recipe["fixed"]
    if isinstance(parameters.get("directions"), list):
        parameters["directions"] = tuple(parameters["directions"])
    plan = Plan(recipe["solver"], model, recipe["flow"], parameters)
    return plan.task({name: labels[0] for name, labels in plan.axes.items()})[0]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError
