"""From the arguments of a sweep to its dimensions and tasks. Bad input stops here."""

import itertools
import os
from dataclasses import fields, replace
from typing import Any, cast

from kinetic import checks
from kinetic.control.options import Keywords, checked_options
from kinetic.equation import check_problem
from kinetic.errors import InputError
from kinetic.flows import Cooling, Flow, build_flow
from kinetic.models import MODELS, build_model, parameter_names
from kinetic.models.base import Model
from kinetic.parameters import GAS, OPTIONS, RUN, SOLVERS
from kinetic.results.files import read_netcdf
from kinetic.studies.coordinates import (
    DIMENSIONS,
    Label,
    axis,
    direction_counts,
    is_list,
    label,
    varies,
)
from kinetic.studies.task import Task, start_digest, task_name

_GAS = tuple(name for name in GAS if name != "model")
RATES = ("rate", "shear_rate", "heating_rate")
_OPTIONS = (*OPTIONS, "grid")
_LISTS = ("masses", "diameters", "fractions", *RUN)


class Plan:
    """`axes` has the labels of each keyword that varies, and `fixed` the values of the others."""

    def __init__(self, solver: Any, model: Any, flow: Any, parameters: dict[str, Any]) -> None:
        self.solver = checks.choice("solver", getattr(solver, "__name__", solver), SOLVERS)
        self.flow = _checked_flow(self.solver, flow)
        given = {name: value for name, value in parameters.items() if value is not None}
        _check_keywords(self.solver, given)
        models = [
            one if isinstance(one, Model) else checks.choice("model", label("model", one), MODELS)
            for one in (model if is_list(model) else [model])
        ]
        self.axes: dict[str, list[Label]] = {"model": axis("model", models)}
        self.models = dict(zip(self.axes["model"], models, strict=True))
        self.fixed: dict[str, Any] = {}
        self._read_alpha(given.pop("alpha", None))
        for name, value in given.items():
            self._read(name, value)
        self.initial = self.fixed.pop("initial", None)
        if isinstance(self.initial, str | os.PathLike):  # Workers may not see the file.
            self.initial = read_netcdf(self.initial)
        elif isinstance(self.initial, list | tuple):
            self.initial = [_loaded(item) for item in self.initial]
        self._starts: dict[object, str] = {}

    def tasks(self) -> dict[tuple[int, ...], Task]:
        """The task at each position in the table. Equal points share one."""
        tasks: dict[tuple[int, ...], Task] = {}
        distinct: dict[str, Task] = {}
        used: set[str] = set()
        for index in itertools.product(*(range(len(labels)) for labels in self.axes.values())):
            values = {name: self.axes[name][k] for name, k in zip(self.axes, index, strict=True)}
            task, taken = self.task(values)
            tasks[index] = distinct.setdefault(task.name, task)
            used |= taken
        for name in self.fixed | self.axes:
            if name not in used:
                self.task(values, insist=name)
        shapes = {(task.gas.dim, len(task.gas.composition)) for task in distinct.values()}
        if len({dim for dim, _ in shapes}) > 1 or len({n for _, n in shapes if n > 1}) > 1:
            raise InputError(
                "The models of one sweep need the same dim, and its mixtures the same number of "
                "species: run a sweep for each."
            )
        return tasks

    def task(self, labels: dict[str, Any], insist: str | None = None) -> tuple[Task, set[str]]:
        """One point and the keywords that it took. It refuses `insist` where it would skip that."""
        values = labels | self.fixed
        base = self.models[values["model"]]
        own = parameter_names(base) if isinstance(base, str) else [f.name for f in fields(base)]
        own += ["mass_ratio"] if "masses" in own else []
        parameters = {n: v for n, v in values.items() if n in _GAS and n in (*own, insist)}
        gas = _gas(base, parameters, own)
        flow = self._flow({name: values[name] for name in RATES if name in values})
        check_problem(gas, flow)

        idle = ("stretch",) if gas.traits.collides else ("directions", "backend")
        options = {
            n: v for n, v in values.items() if n in _OPTIONS and (n not in idle or n == insist)
        }
        if "directions" in options:
            options["directions"] = direction_counts(options["directions"])
        settings = checked_options(self.solver, gas, cast(Keywords, options))
        times = {"times": values["times"]} if "times" in values else {}
        # Threads change a result by rounding at most.
        identity = (self.solver, flow, replace(settings, threads=1), times, self._start(gas))
        task = Task(task_name(gas, *identity), self.solver, gas, flow, options | times)
        return task, {"model", "times", *RATES, *parameters, *options}

    def _read_alpha(self, alpha: Any) -> None:
        if alpha is None:
            own = {one.alpha for one in self.models.values() if isinstance(one, Model)}
            if len(own) != 1:
                raise InputError("The sweep needs alpha: give one value, or a list of them.")
            alpha = own.pop()
        values = list(alpha) if is_list(alpha) else [alpha]
        if any(map(is_list, values)):  # A mixture's matrix, which no one number can label.
            self.axes["alpha"], self.fixed["alpha"] = [float("nan")], values
        else:
            self.axes["alpha"] = axis("alpha", values)

    def _read(self, name: str, value: Any) -> None:
        if name == "times":
            times = value if is_list(value) else [value]
            self.fixed[name] = [checks.non_negative("each of the times", time) for time in times]
        elif name in _LISTS or not varies(name, value):
            self.fixed[name] = value
        elif name in (*DIMENSIONS, "rate"):
            self.axes[name] = axis(name, value)
        else:
            raise InputError(f"{name} cannot vary within a sweep: give one value, not a list.")

    def _flow(self, rates: dict[str, Any]) -> Flow:
        if not rates:
            return self.flow
        if "rate" in rates:
            rates = {getattr(self.flow, "rate_name", "rate"): rates["rate"]}
        return build_flow(self.flow.name, **rates)

    def _start(self, gas: Model) -> str | None:
        if self.initial is None:
            return None
        species = (gas.dim, gas.composition.masses.tobytes(), gas.composition.fractions.tobytes())
        if species not in self._starts:
            self._starts[species] = start_digest(self.initial, gas, self.flow)
        return self._starts[species]


def _gas(base: Model | str, parameters: dict[str, Any], own: list[str]) -> Model:
    given = dict(parameters)
    if "mass_ratio" in given and "masses" in own:
        given["masses"] = (checks.positive("mass_ratio", given.pop("mass_ratio")), 1.0)
    if isinstance(base, Model) and given.keys() <= set(own):
        return replace(base, **given)
    return build_model(base if isinstance(base, str) else base.name, **given)


def _checked_flow(solver: str, flow: Any) -> Flow:
    if flow is None and solver != "transport":
        raise InputError(f"A sweep of {solver} needs a flow, such as kinetic.Shear() or 'shear'.")
    if is_list(flow):
        raise InputError("flow cannot vary within a sweep: run a sweep for each.")
    if not isinstance(flow, Flow):
        flow = Cooling() if flow is None else build_flow(getattr(flow, "name", flow))
    if solver == "transport" and not isinstance(flow, Cooling):
        raise InputError("transport is always about the cooling state: omit the flow.")
    return flow


def _check_keywords(solver: str, given: dict[str, Any]) -> None:
    known = (*_GAS, *RATES, *_OPTIONS, *RUN, "workers", "executor", "scheduler", "store")
    for name in given:
        if name not in known:
            checks.choice("parameter", name, known)
            raise InputError(f"Write the parameter {name} in lower case.")
        if name in RUN and solver not in RUN[name].solvers:
            raise InputError(f"{name} does not apply to {solver}: omit it, or sweep evolve.")
    if solver == "evolve" and "times" not in given:
        raise InputError("A sweep of evolve needs times, such as times=[1, 2, 4].")
    for rivals in (RATES, ("masses", "mass_ratio")):
        if len(both := [name for name in rivals if name in given]) > 1:
            raise InputError(f"Give either {' or '.join(both)}, but not both.")


def _loaded(item: Any) -> Any:
    return read_netcdf(item) if isinstance(item, str | os.PathLike) else item
