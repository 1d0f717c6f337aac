"""What every solver does around its own work."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from kinetic.control.options import Options
from kinetic.control.resolution import Resolution
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.results.attributes import describe_problem


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread, so that the bits do not depend on the machine's number of cores.

    Floating-point warnings are off as well: the solvers test for failure themselves.
    """
    with _controller().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def describe_run(
    solver: str, model: Model, flow: Flow, options: Options, resolution: Resolution
) -> dict[str, Any]:
    """The attributes that repeat a run."""
    grid = resolution.grid
    settings: dict[str, Any] = {
        "accuracy": options.accuracy,
        "points": grid.points,
        "extent": grid.extent,
        "stretch": grid.stretch,
        "stencil": resolution.stencil,
    }
    if model.traits.collides:
        settings["directions"] = np.array(resolution.directions)
        settings["backend"] = resolution.method(options).backend
    if solver == "evolve":
        settings["step_tolerance"] = resolution.step_tolerance
    else:
        settings["residual"] = resolution.residual
    return describe_problem(solver, model, flow) | settings
