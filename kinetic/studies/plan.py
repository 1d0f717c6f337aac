"""From the arguments of a sweep to its dimensions and tasks. Bad input stops here."""

import itertools
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

from kinetic import checks
from kinetic.checks import is_list
from kinetic.errors import InputError
from kinetic.flows import FLOWS, Flow
from kinetic.initial import read_file, read_start
from kinetic.laboratory import SPECIES, Experimental
from kinetic.models import MODELS
from kinetic.models.base import Model, check_problem
from kinetic.models.restitution import Law, checked_law
from kinetic.parameters import FLOW, GAS, OPTIONS, PARAMETERS, RUN, SOLVERS
from kinetic.results.files import load
from kinetic.results.identity import fingerprint
from kinetic.results.problem import BINARY, ModelBase, flow_from, gas_from, keywords_of, takes_pair
from kinetic.solvers.assumptions import gas_in
from kinetic.solvers.options import Keywords, checked_options
from kinetic.studies.coordinates import (
    DIMENSIONS,
    Label,
    distinct,
    label_of,
    labels_of,
    listed_values,
    value_of,
    varies,
)
from kinetic.studies.points import Task, task_name
from kinetic.theory.contact import has_limit

_RATES = ("rate", "shear_rate", "heating_rate")
_OPTIONS = (*OPTIONS, "grid")
_READERS: dict[str, Callable[[Any], Any]] = {"initial": read_file, "after": load}
_LISTS = [name for name, one in PARAMETERS.items() if one.kind in ("list", "file")]
_FIXED_LISTS = [name for name in _LISTS if name not in DIMENSIONS]


class Plan:
    """The checked arguments of a sweep.

    `axes` has the labels of each keyword that varies, and `fixed` the values of the others.
    """

    def __init__(
        self, solver: object, model: object, flow: object, parameters: dict[str, Any]
    ) -> None:
        self.solver = checks.choice("solver", getattr(solver, "__name__", solver), SOLVERS)
        self.flow = _checked_flow(self.solver, flow)
        given = {name: value for name, value in parameters.items() if value is not None}
        named = listed_values("model", model) if is_list(model) else [model]
        models = [_checked_model(one) for one in named]
        self._gas = {*GAS, *(name for one in models for name in keywords_of(one))} - {"model"}
        _check_keywords(self.solver, given, self._gas)
        self.axes: dict[str, list[Label]] = {"model": labels_of("model", models)}
        self.models = dict(zip(self.axes["model"], models, strict=True))
        self.fixed: dict[str, Any] = {}
        self.laws: dict[Label, Law] = {}
        self._read_alpha(given.pop("alpha", None))
        for name, value in given.items():
            self._read(name, value)
        # Workers may not see a file.
        self.start: dict[str, Any] = {
            n: _loaded(self.fixed.pop(n), read) for n, read in _READERS.items() if n in self.fixed
        }
        self._starts: dict[object, str] = {}

    def tasks(self) -> dict[tuple[int, ...], Task]:
        """The task at each position in the table. Equal points share one."""
        tasks: dict[tuple[int, ...], Task] = {}
        shared: dict[str, Task] = {}
        used: set[str] = set()
        for index in itertools.product(*(range(len(labels)) for labels in self.axes.values())):
            values = {name: self.axes[name][k] for name, k in zip(self.axes, index, strict=True)}
            task, taken = self.task(values)
            tasks[index] = shared.setdefault(task.name, task)
            used |= taken
        for name in self.fixed | self.axes:
            if name not in used:
                self.task(values, insist=name)
        shapes = {(task.gas.dim, len(task.gas.composition)) for task in shared.values()}
        if len({dim for dim, _ in shapes}) > 1 or len({n for _, n in shapes if n > 1}) > 1:
            raise InputError(
                "The models of one sweep need the same dim, and its mixtures the same number of "
                "species: run a sweep for each."
            )
        return tasks

    def task(self, labels: dict[str, Any], insist: str | None = None) -> tuple[Task, set[str]]:
        """One point and the keywords that it took. It refuses `insist` where it would skip that."""
        values = {name: value_of(name, one) for name, one in labels.items()} | self.fixed
        if law := self.laws.get(labels["alpha"]):
            values["alpha"] = law
        base = self.models[values["model"]]
        of_gas = keywords_of(base) | (self._gas & {insist})
        parameters = {name: value for name, value in values.items() if name in of_gas}
        chi = parameters.get("chi", getattr(base, "chi", None))
        if not has_limit(chi) and insist != "packing_limit":
            parameters.pop("packing_limit", None)
        driving = {name: value for name, value in values.items() if name in (*FLOW, "rate")}
        gas, flow = _problem(base, parameters, flow_from(self.flow, driving))
        check_problem(gas, flow)

        idle = ("stretch",) if gas.traits.collides else ("directions", "backend")
        options = {n: v for n, v in values.items() if n in _OPTIONS and n not in {*idle} - {insist}}
        settings = checked_options(self.solver, gas, cast(Keywords, options))
        times = {"times": values["times"]} if "times" in values else {}
        name = task_name(gas, self.solver, flow, settings, times, self._start(gas))
        task = Task(name, self.solver, gas, flow, options | times)
        return task, {"model", "times", *driving, *parameters, *options}

    def _read_alpha(self, alpha: Any) -> None:
        if alpha is None:
            own = {one.alpha for one in self.models.values() if isinstance(one, Model)}
            if len(own) != 1:
                raise InputError("The sweep needs alpha: give one value, or a list of them.")
            alpha = own.pop()
        values = listed_values("alpha", alpha) if is_list(alpha) else [alpha]
        if any(map(is_list, values)):  # A mixture's matrix, which no one number can label.
            self.axes["alpha"] = [float("nan")]
            self.fixed["alpha"] = values
            return
        # A law goes by its value at u = 1, unless that does not tell it from the others.
        values = [checked_law(one) if callable(one) else one for one in values]
        labels = [label_of("alpha", one) for one in values]
        if len(set(labels)) < len(labels):
            names = [f"{one.name} " if isinstance(one, Law) else "" for one in values]
            labels = [f"{name}{one}" for name, one in zip(names, labels, strict=True)]
            labels = [f"{x} ({k})" if "table" in str(x) else x for k, x in enumerate(labels, 1)]
        self.axes["alpha"] = distinct("alpha", labels)
        self.laws = {n: one for n, one in zip(labels, values, strict=True) if isinstance(one, Law)}

    def _read(self, name: str, value: Any) -> None:
        if is_list(value) and name not in _READERS:
            items = checks.sequence(name, value) if name in _LISTS else listed_values(name, value)
            value = tuple(items) if isinstance(value, tuple) else list(items)
        if name == "times":
            times = value if is_list(value) else [value]
            self.fixed[name] = [checks.non_negative("each of the times", time) for time in times]
        elif name in _FIXED_LISTS or not self._varies(name, value):
            self.fixed[name] = value
        elif name in (*DIMENSIONS, "rate", *self._gas - GAS.keys()):
            self.axes[name] = labels_of(name, value)
        else:
            raise InputError(f"{name} cannot vary within a sweep: give one value, not a list.")

    def _varies(self, name: str, value: Any) -> bool:
        if name in FLOW and not takes_pair(self.flow, name):
            return is_list(value)
        return varies(name, value)

    def _start(self, gas: Model) -> str | None:
        """A fingerprint of the start's values, since a file or a function may change its meaning."""
        if not self.start:
            return None
        species = (gas.dim, gas.composition.masses.tobytes(), gas.composition.fractions.tobytes())
        if species not in self._starts:
            start = read_start(self.start.get("initial"), gas.composition, self.flow.holds_bath)
            self._starts[species] = fingerprint(start, self.start.get("after"))
        return self._starts[species]


def _problem(base: ModelBase, parameters: dict[str, Any], flow: Flow) -> tuple[Model, Flow]:
    """The gas and the flow of a point. The keywords of a sweep override an experiment's grains."""
    if not isinstance(flow, Experimental):
        return gas_from(base, parameters), flow
    overridden = {BINARY.get(name, name) for name in parameters} & set(SPECIES)
    if isinstance(base, Model) and len(base.composition) > 1:
        gas_in(flow, replace(base, dim=flow.scales.dim))  # It must not contradict the experiment.
    elif keywords_of(base) >= set(SPECIES):
        kept = {name: one for name, one in flow.grains.items() if name not in overridden}
        parameters = kept | parameters
    gas = gas_from(base, parameters)
    if overridden and len(gas.composition) > 1:
        flow = flow.holding(*(getattr(gas.composition, name) for name in SPECIES))
    return gas_in(flow, gas), flow


def _checked_model(model: object) -> ModelBase:
    if isinstance(model, Model) or (isinstance(model, type) and issubclass(model, Model)):
        return model
    return MODELS[checks.choice("model", model, MODELS)]


def _checked_flow(solver: str, flow: object) -> Flow | type[Flow]:
    if flow is None and solver != "transport":
        raise InputError(f"A sweep of {solver} needs a flow, such as kinetic.Shear() or 'shear'.")
    if is_list(flow):
        raise InputError("flow cannot vary within a sweep: run a sweep for each.")
    if not isinstance(flow, Flow):
        name = "cooling" if flow is None else getattr(flow, "name", flow)
        flow = FLOWS[checks.choice("flow", name, FLOWS)]
    return flow


def _check_keywords(solver: str, given: dict[str, Any], gas: set[str]) -> None:
    runners = ("workers", "executor", "scheduler", "store")
    known = (*sorted(gas), *FLOW, "rate", *_OPTIONS, *RUN, *runners)
    for name in given:
        if name not in known:
            if longer := [other for other in known if other.startswith(f"{name}_")]:
                raise InputError(f"Unknown parameter {name!r} (did you mean {longer[0]!r}?).")
            checks.choice("parameter", name, known)
            raise InputError(f"Write the parameter {name} in lower case.")
        if name in RUN and solver not in RUN[name].solvers:
            raise InputError(f"{name} does not apply to {solver}: omit it, or sweep evolve.")
    if solver == "evolve" and "times" not in given:
        raise InputError("A sweep of evolve needs times, such as times=[1, 2, 4].")
    rates = [name for name in _RATES if name in given]
    if len(rates) > 1:
        raise InputError(f"Give either {' or '.join(rates)}, but not both.")


def _loaded(item: Any, read: Callable[[Any], Any]) -> Any:
    if isinstance(item, list | tuple):
        loaded = [_loaded(one, read) for one in item]
        return loaded if isinstance(item, list) else tuple(loaded)
    return read(item) if isinstance(item, str | os.PathLike) else item
