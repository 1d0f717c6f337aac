"""One point of a sweep, and a name that stands for everything that determines its result."""

import hashlib
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.control.identity import source_digest
from kinetic.errors import ConvergenceError, InputError, silently
from kinetic.flows import Flow
from kinetic.initial import read_start
from kinetic.models.base import Model


class Failure(NamedTuple):
    reason: str
    refused: bool = False
    """The solver took the request for bad input."""
    lost: bool = False
    """Another worker may do better."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        ours = isinstance(error, InputError | ConvergenceError)
        reason = str(error) if ours else f"{type(error).__name__}: {error}"
        return cls(reason, isinstance(error, InputError))


@dataclass(frozen=True)
class Task:
    name: str
    solver: str
    gas: Model
    flow: Flow
    keywords: dict[str, Any]

    def solve(self, initial: Any) -> xr.Dataset:
        """The result. It keeps its warnings as an attribute, and raises none."""
        problem = (self.gas,) if self.solver == "transport" else (self.gas, self.flow)
        extras = {"initial": initial, "progress": False} if self.solver == "evolve" else {}
        with silently():
            return solver_named(self.solver)(*problem, **self.keywords, **extras)


def solver_named(name: str) -> Any:
    return getattr(import_module(f"kinetic.solvers.{name}"), name)


def task_name(gas: Model, *settings: object) -> str:
    """Readable at its start, and unique at its end. Each setting must have a faithful `repr`."""
    text = repr((source_digest(), type(gas).__module__, gas, settings))
    alpha = f"_alpha{gas.alpha:g}" if isinstance(gas.alpha, float) else ""
    return f"{gas.name}{alpha}_{hashlib.sha256(text.encode()).hexdigest()[:20]}"


def start_digest(initial: Any, gas: Model, holds_bath: bool) -> str:
    """Of the values of an initial distribution, since a name or a function may change its meaning."""
    start = read_start(initial, gas.composition, holds_bath)
    arrays = [start.covariance, start.velocity]
    for profile in start.profiles:
        arrays += [*profile.axes, *profile.weights, profile.values] if profile else [np.zeros(1)]
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
