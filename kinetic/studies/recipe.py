"""The arguments of a sweep as JSON text, from which any one of its points can be solved again."""

import json

from kinetic.flows import build_flow
from kinetic.models import MODELS, build_model
from kinetic.models.base import Model
from kinetic.studies.coordinates import DIMENSIONS, Label
from kinetic.studies.plan import Plan
from kinetic.studies.problem import flow_parameters
from kinetic.studies.task import Task


def write_recipe(plan: Plan) -> str | None:
    """None if the sweep depends on more than plain values, such as an initial distribution."""
    objects = {name: one for name, one in plan.models.items() if isinstance(one, Model)}
    kinds = {one if isinstance(one, type) else type(one) for one in plan.models.values()}
    if not kinds <= set(MODELS.values()) or plan.start or plan.laws:
        return None
    recipe = {
        "solver": plan.solver,
        "flow": plan.flow.name,
        "flow_parameters": None if isinstance(plan.flow, type) else flow_parameters(plan.flow),
        "models": {name: one.parameters for name, one in objects.items()},
        "fixed": plan.fixed,
        "varied": list(plan.axes),
    }
    try:
        return json.dumps(recipe, default=lambda array: array.tolist())
    except AttributeError:
        return None


def task_of(text: str, labels: dict[str, Label]) -> Task | None:
    """The point that has these labels along the table's dimensions. None if one is missing."""
    recipe = json.loads(text)
    values = {name: labels.get(DIMENSIONS.get(name, name)) for name in recipe["varied"]}
    if None in values.values():
        return None
    name = str(values.pop("model"))
    model = build_model(name, **recipe["models"][name]) if name in recipe["models"] else name
    parameters = {keyword: [one] for keyword, one in values.items()} | recipe["fixed"]
    if isinstance(parameters.get("directions"), list):
        parameters["directions"] = tuple(parameters["directions"])
    own = recipe.get("flow_parameters")
    flow = build_flow(recipe["flow"], **own) if own else recipe["flow"]
    plan = Plan(recipe["solver"], model, flow, parameters)
    return plan.task({name: labels[0] for name, labels in plan.axes.items()})[0]
