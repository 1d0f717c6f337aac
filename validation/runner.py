"""Runs cases, and turns their exceptions and unexpected warnings into misses."""

import re
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

from threadpoolctl import threadpool_limits

from validation.cases import Case, Check, Plot, require

GROUPS = (
    "steady_shear",
    "distribution",
    "transients",
    "monte_carlo",
    "collision_term",
    "elastic",
    "orders",
    "tails",
    "isotropic_tails",
    "transport",
    "closures",
    "maxwell",
    "mixtures",
    "tracers",
    "dense",
    "suspensions",
    "walls",
    "laboratory",
    "wall_mixtures",
    "cost",
    "error_bars",
    "random_study",
    "channel_study",
    "invariance_study",
    "trusted_speed",
    "figures",
)


@dataclass
class Outcome:
    case: str
    checks: list[Check] = field(default_factory=list)
    plots: dict[str, str] = field(default_factory=dict)
    """File name: caption."""
    seconds: float = 0.0

    @property
    def misses(self) -> list[Check]:
        return [check for check in self.checks if check.load > 1]


def group(name: str) -> ModuleType:
    """A module with `cases()`, and perhaps `summarise(checks)`. Its docstring heads its section."""
    return import_module(f"validation.groups.{name}")


def run_case(case: Case, folder: Path) -> Outcome:
    outcome, start = Outcome(case.name), time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            for item in case.run():
                if isinstance(item, Plot):
                    item.figure.savefig(folder / f"{item.name}.png", dpi=90)
                    outcome.plots[f"{item.name}.png"] = item.caption
                else:
                    outcome.checks.append(item)
        except Exception as error:
            outcome.checks.append(require(f"raised {type(error).__name__}: {error}", False))
    for message in dict.fromkeys(str(item.message) for item in caught):
        if not (case.may_warn and re.search(case.may_warn, message)):
            outcome.checks.append(require(f"warned: {message}", False))
    if not outcome.checks and not outcome.plots:
        outcome.checks.append(require("compared nothing", False))
    outcome.seconds = time.process_time() - start
    return outcome


def _run_nth(name: str, index: int, folder: Path) -> Outcome:
    with threadpool_limits(1):
        return run_case(list(group(name).cases())[index], folder)


def run_group(
    name: str,
    folder: Path,
    quick: bool,
    tell: Callable[[Outcome], None],
    pool: Executor | None = None,
) -> list[Outcome]:
    module, outcomes = group(name), []
    chosen = [k for k, case in enumerate(module.cases()) if case.quick or not quick]
    # Times are compared on an idle machine.
    run = pool.map if pool and name != "cost" else map
    for outcome in run(partial(_run_nth, name, folder=folder), chosen):
        outcomes.append(outcome)
        tell(outcome)
    if hasattr(module, "summarise") and not quick:
        checks = [check for outcome in outcomes for check in outcome.checks]
        outcomes.append(Outcome("all cases", list(module.summarise(checks))))
        tell(outcomes[-1])
    return outcomes
