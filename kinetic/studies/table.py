"""Gathers the points of a sweep into one dataset, holding nothing else of them."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.parameters import OPTIONS, PARAMETERS, Parameter
from kinetic.results.problem import LAW_TABLES, describe_problem, labelled
from kinetic.results.variables import QUANTITIES
from kinetic.studies.coordinates import DIMENSIONS
from kinetic.studies.export import TALLIES, tabulated
from kinetic.studies.plan import Plan
from kinetic.studies.points import Task

_MEANINGS = PARAMETERS | {
    "steps": Parameter("time steps"),
    "tolerance_reached": Parameter("largest estimated error"),
    "tails_reached": Parameter("share of the peak down to which f is right"),
    "status": Parameter("ok, or failed"),
    "message": Parameter("why the point failed, or its warnings"),
    "findings": Parameter("kinds of those warnings"),
    "unconverged": Parameter("transport coefficients that cannot be trusted"),
    "point_id": Parameter("name of the file of the full result"),
}


class SweepTable:
    """Collects the small variables of each point as it ends, and makes them one dataset."""

    def __init__(self, plan: Plan, tasks: dict[tuple[int, ...], Task]) -> None:
        self._plan = plan
        self._tasks = tasks
        self._dims = tuple(DIMENSIONS.get(name, name) for name in plan.axes)
        self._points: dict[str, dict[str, Any]] = {task.name: {} for task in tasks.values()}
        self._coords: dict[Any, xr.Variable] = {}
        self._attributes = self._describe({task.name: task for task in tasks.values()})

    def add(self, task: Task, result: xr.Dataset) -> None:
        small = tabulated(result).drop_dims(["y", "record"], errors="ignore")
        self._coords |= small.coords.variables
        point = self._points[task.name]
        said = result.attrs
        point |= {str(name): small.variables[name] for name in small.data_vars}
        if task.solver == "transport":
            point["unconverged"] = ""
        point |= {name: said[name] for name in TALLIES if name in said}
        point |= {"status": "ok", "message": said.get("warnings", ""), "point_id": task.name}
        point["findings"] = said.get("findings", "")
        if "temperature" in task.keywords:  # The solver found the rate.
            point["rate"] = said.get("rate")
            self._attributes.pop("rate", None)
        chosen = self._plan.fixed.keys() & OPTIONS.keys()
        if "tolerance" in said:  # Refinement has moved the others.
            chosen &= {"tolerance", "backend"}
        kept = said.keys() & {"accuracy", "initial", "continued_at", *chosen} - set(self._dims)
        self._attributes |= {name: said[name] for name in sorted(kept)}

    def fail(self, task: Task, reason: str) -> None:
        self._points[task.name] |= {"status": "failed", "message": reason, "point_id": task.name}

    def dataset(self) -> xr.Dataset:
        # Points end in any order, and the table must not depend on it.
        names = {n for point in self._points.values() for n in point if point[n] is not None}
        names -= {dim + suffix for dim in self._dims for suffix in ("", "_error")}
        variables = {n: self._gathered(n) for n in (*QUANTITIES, *sorted(names)) if n in names}
        coords = {
            dim: xr.Variable(dim, labels, self._described(name))
            for dim, (name, labels) in zip(self._dims, self._plan.axes.items(), strict=True)
        }
        return xr.Dataset(variables, coords | self._coords, self._attributes)

    def _gathered(self, name: str) -> xr.Variable:
        """One variable at all points. Beside mixtures, a single gas repeats it for each species."""
        found = {key: p[name] for key, p in self._points.items() if p.get(name) is not None}
        for key in [key for key, one in found.items() if not isinstance(one, xr.Variable)]:
            found[key] = xr.Variable((), found[key], self._described(name))
        widest = max(found.values(), key=lambda variable: variable.ndim)
        text = widest.dtype.kind == "U"
        shape = [*map(len, self._plan.axes.values()), *widest.shape]
        values = np.full(shape, "", object) if text else np.full(shape, np.nan)
        for index, task in self._tasks.items():
            if task.name in found:
                values[index] = found[task.name].set_dims(widest.sizes).values[()]
            elif _vanishes_if_dilute(name, task) and self._points[task.name]["status"] == "ok":
                values[index] = 0.0  # A dilute result leaves out what is zero.
        values = values.astype(str if text else float)
        return xr.Variable((*self._dims, *widest.dims), values, widest.attrs)

    def _described(self, name: str) -> dict[str, str]:
        name = self._plan.flow.keyword(name)
        return _MEANINGS.get(name, Parameter(name)).attributes

    def _describe(self, tasks: dict[str, Task]) -> dict[str, Any]:
        """The parameters that are the same wherever they apply. Those that differ become variables."""
        problems = {n: describe_problem("sweep", task.gas, task.flow) for n, task in tasks.items()}
        attributes = {}
        usual = {"model_class": "", "restitution": "constant"}
        for name in dict.fromkeys(name for problem in problems.values() for name in problem):
            parameter = name.removesuffix("_choice")
            if parameter in self._dims and parameter not in self._plan.fixed:
                continue
            if name == "fractions" and "mole_fraction" in self._dims:
                continue
            values: dict[str, Any] = {
                key: problem.get(name, usual.get(name))
                for key, problem in problems.items()
                if name in problem or name in usual or hasattr(tasks[key].gas, parameter)
            }
            first = next(iter(values.values()))
            if all(np.asarray(x).tolist() == np.asarray(first).tolist() for x in values.values()):
                attributes[name] = first
            elif name in LAW_TABLES:
                for index, task in self._tasks.items():
                    if values.get(task.name) is not None:
                        label = self._plan.axes["alpha"][index[self._dims.index("alpha")]]
                        attributes[labelled(name, label)] = values[task.name]
            elif name == parameter:
                for key in [key for key, value in values.items() if not np.ndim(value)]:
                    self._points[key][name] = values[key]
        if "chi" in self._plan.fixed | self._plan.axes:  # So that its loss would show.
            attributes["chi_given"] = 1
        return attributes | {"swept_solver": self._plan.solver}


def _vanishes_if_dilute(name: str, task: Task) -> bool:
    gas = task.gas.composition
    if name in ("bulk_viscosity_sonine", "expansion_cooling_sonine"):
        return len(gas) == 1 and not gas.packing_fraction
    return name.startswith("collisional_")


class Remark(NamedTuple):
    """Why a point of a sweep failed, or what it warned of."""

    status: str
    labels: str
    """Which point it is, as in "model=ihs alpha=0.7"."""
    message: str


def remarks(table: xr.Dataset) -> list[Remark]:
    """A remark for each distinct point that has a message."""
    found: dict[str, Remark] = {}
    for index in map(tuple, np.argwhere(table["message"].values != "")):
        status, message, name = (table[n].values[index] for n in ("status", "message", "point_id"))
        places = zip(table["message"].dims, index, strict=True)
        labels = " ".join(f"{dim}={table[dim].values[k]}" for dim, k in places)
        found.setdefault(name, Remark(status, labels, message))
    return list(found.values())
