"""One point of a sweep, and a name that stands for everything that determines its result."""

import re
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import xarray as xr

from kinetic.control.identity import fingerprint
from kinetic.errors import ConvergenceError, InputError, silently
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.progress import quietly


class Failure(NamedTuple):
    reason: str
    refused: bool = False
    """The solver took the request for bad input."""
    lost: bool = False
    """The worker died."""
    foreign: bool = False
    """The worker lacks the code of the caller."""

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

    def solve(self, start: dict[str, Any]) -> xr.Dataset:
        """The result, given `initial` or `after`. It keeps its warnings as an attribute."""
        with silently(), quietly():
            return solver_named(self.solver)(self.gas, self.flow, **self.keywords, **start)


def solver_named(name: str) -> Any:
    return getattr(import_module(f"kinetic.solvers.{name}"), name)


def task_name(gas: Model, *settings: object) -> str:
    """Readable at its start, and unique at its end."""
    alpha = f"_alpha{gas.alpha:g}" if isinstance(gas.alpha, float) else ""
    return f"{re.sub(r'[^A-Za-z0-9]', '-', gas.name)}{alpha}_{fingerprint(gas, *settings)}"
