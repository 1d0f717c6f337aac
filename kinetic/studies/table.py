"""Gathers the points of a sweep into one dataset, holding nothing else of them."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from kinetic.parameters import OPTIONS, PARAMETERS, Parameter
from kinetic.results.attributes import describe_problem
from kinetic.results.variables import AXES, PHYSICAL
from kinetic.studies.coordinates import DIMENSIONS
from kinetic.studies.plan import Plan
from kinetic.studies.task import Task

_TEXTS = {
    "status": "ok, or failed",
    "message": "why the point failed, or its warnings",
    "unconverged": "transport coefficients that cannot be trusted",
    "point_id": "name of the file of the full result",
}
# Attributes of a single result that the table keeps for each point.
_TALLIES = {
    "points": PARAMETERS["points"],
    "extent": PARAMETERS["extent"],
    "iterations": Parameter("iterations"),
    "steps": Parameter("time steps"),
    "tolerance_reached": Parameter("largest estimated error"),
}


class Table:
    def __init__(self, plan: Plan, tasks: dict[tuple[int, ...], Task]) -> None:
        self._plan = plan
        self._dims = tuple(DIMENSIONS.get(name, name) for name in plan.axes)
        self._shape = tuple(len(labels) for labels in plan.axes.values())
        self._places: dict[str, list[tuple[int, ...]]] = defaultdict(list)
        self._texts = {name: np.full(self._shape, "", dtype=object) for name in _TEXTS}
        self._variables: dict[str, xr.Variable] = {}
        self._coords: dict[Any, xr.Variable] = {}
        self._settings: dict[str, Any] = {}
        for index, task in tasks.items():
            self._places[task.name].append(index)
            self._texts["point_id"][index] = task.name
        self._attributes = self._describe({task.name: task for task in tasks.values()})

    def add(self, task: Task, result: xr.Dataset) -> None:
        for name, variable in result.variables.items():
            if set(variable.dims) & {*AXES, "record"}:
                continue
            if name in result.coords:
                self._coords.setdefault(name, variable)
            else:
                self._put(task, str(name), variable)
        for name in _TALLIES.keys() & result.attrs.keys() - set(self._dims):
            self._put(task, name, xr.Variable((), result.attrs[name], _TALLIES[name].attributes))
        chosen = self._plan.fixed.keys() & OPTIONS.keys()
        if "tolerance" in result.attrs:  # Refinement has moved the others.
            chosen &= {"tolerance", "backend"}
        for name in result.attrs.keys() & {"accuracy", "initial", *chosen}:
            self._settings[name] = result.attrs[name]
        notes = {"message": "warnings", "unconverged": "unconverged"}
        self._write(task, status="ok", **{n: result.attrs.get(notes[n], "") for n in notes})

    def fail(self, task: Task, reason: str) -> None:
        self._write(task, status="failed", message=reason)

    def dataset(self) -> xr.Dataset:
        # Points end in any order, and the table must not depend on it.
        known = {name: rank for rank, name in enumerate(PHYSICAL)}
        names = sorted(self._variables, key=lambda name: (known.get(name, len(known)), name))
        variables = {name: self._variables[name] for name in names}
        if "collisional_pressure" in variables:  # A dilute result leaves out what is zero.
            absent = np.isnan(variables["collisional_pressure"].values)
            dilute = absent.reshape(*self._shape, -1).all(-1) & (self._texts["status"] == "ok")
            for name in variables.keys() & {"collisional_pressure", "collisional_pressure_error"}:
                variables[name].values[dilute] = 0.0
        for name, meaning in _TEXTS.items():
            if name != "unconverged" or self._plan.solver == "transport":
                texts = self._texts[name].astype(str)
                variables[name] = xr.Variable(self._dims, texts, Parameter(meaning).attributes)
        named = PARAMETERS | {
            "rate": PARAMETERS[getattr(self._plan.flow, "rate_name", "shear_rate")]
        }
        coords = {
            dim: xr.Variable(dim, labels, named[name].attributes)
            for dim, (name, labels) in zip(self._dims, self._plan.axes.items(), strict=True)
        }
        settings = {n: v for n, v in sorted(self._settings.items()) if n not in self._dims}
        return xr.Dataset(variables, coords | self._coords, self._attributes | settings)

    def _describe(self, tasks: dict[str, Task]) -> dict[str, Any]:
        """The parameters that are the same wherever they apply. Numbers that differ become variables."""
        problems = {n: describe_problem("sweep", task.gas, task.flow) for n, task in tasks.items()}
        attributes = {}
        for name in dict.fromkeys(name for problem in problems.values() for name in problem):
            parameter = name.removesuffix("_choice")
            if parameter in self._dims and parameter not in self._plan.fixed:
                continue
            values: dict[str, Any] = {
                key: problem.get(name)
                for key, problem in problems.items()
                if name in problem or hasattr(tasks[key].gas, parameter)
            }
            first = next(iter(values.values()))
            if all(np.array_equal(value, first) for value in values.values()):
                attributes[name] = first
            elif name in PARAMETERS:
                for key, value in values.items():
                    if isinstance(value, int | float):
                        number = xr.Variable((), value, PARAMETERS[name].attributes)
                        self._put(tasks[key], name, number)
        return attributes | {"swept_solver": self._plan.solver}

    def _put(self, task: Task, name: str, variable: xr.Variable) -> None:
        """Beside mixtures, a single gas has the same value for each species."""
        if name not in self._variables:
            empty = np.full(self._shape + variable.shape, np.nan)
            self._variables[name] = xr.Variable(
                (*self._dims, *variable.dims), empty, variable.attrs
            )
        column = self._variables[name]
        if set(variable.dims) - set(column.dims):
            sizes = dict(zip(self._dims, self._shape, strict=True)) | dict(variable.sizes)
            column = self._variables[name] = column.set_dims(sizes).copy()
        inner = {dim: column.sizes[dim] for dim in column.dims[len(self._dims) :]}
        values = variable.values if variable.ndim == len(inner) else variable.set_dims(inner).values
        for index in self._places[task.name]:
            column.values[index] = values

    def _write(self, task: Task, **texts: str) -> None:
        for index in self._places[task.name]:
            for name, text in texts.items():
                self._texts[name][index] = text
