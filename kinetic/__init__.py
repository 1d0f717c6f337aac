"""A deterministic solver for the kinetic equations of granular gases.

The physics is Santos and Astillero, Phys. Rev. E 72, 031308 (2005); equation numbers refer to it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kinetic._version import __version__
from kinetic.errors import AccuracyWarning, ConvergenceError, InputError

if TYPE_CHECKING:
    from kinetic import plot, theory
    from kinetic.analysis.comparison import compare
    from kinetic.analysis.distribution import evaluate, marginal, speed_distribution
    from kinetic.analysis.units import to_si
    from kinetic.analysis.velocity_moments import moment
    from kinetic.collision_operator import CollisionOperator
    from kinetic.flows import Bath, Cooling, Shear, WhiteNoise
    from kinetic.initial import Maxwellian
    from kinetic.models import BDS, BGK, EHS, EMM, ES, IHS, IMM, Brownian
    from kinetic.results.files import load, save
    from kinetic.solvers.evolve import evolve
    from kinetic.solvers.steady import steady
    from kinetic.solvers.transport import transport
    from kinetic.studies.convergence import convergence
    from kinetic.studies.export import to_csv
    from kinetic.studies.retrieval import full_result
    from kinetic.studies.sweep import sweep
    from kinetic.velocity.grid import Grid

# Names are imported on first use, so that the command answers --help at once.
_HOMES = {
    "flows": ("Bath", "Cooling", "Shear", "WhiteNoise"),
    "velocity.grid": ("Grid",),
    "initial": ("Maxwellian",),
    "models": ("BDS", "BGK", "EHS", "EMM", "ES", "IHS", "IMM", "Brownian"),
    "collision_operator": ("CollisionOperator",),
    "analysis.comparison": ("compare",),
    "analysis.distribution": ("evaluate", "marginal", "speed_distribution"),
    "results.files": ("load", "save"),
    "analysis.units": ("to_si",),
    "analysis.velocity_moments": ("moment",),
    "solvers.evolve": ("evolve",),
    "solvers.steady": ("steady",),
    "solvers.transport": ("transport",),
    "studies.convergence": ("convergence",),
    "studies.export": ("to_csv",),
    "studies.retrieval": ("full_result",),
    "studies.sweep": ("sweep",),
}

__all__ = [
    "BDS",
    "BGK",
    "EHS",
    "EMM",
    "ES",
    "IHS",
    "IMM",
    "AccuracyWarning",
    "Bath",
    "Brownian",
    "CollisionOperator",
    "ConvergenceError",
    "Cooling",
    "Grid",
    "InputError",
    "Maxwellian",
    "Shear",
    "WhiteNoise",
    "__version__",
    "compare",
    "convergence",
    "evaluate",
    "evolve",
    "full_result",
    "load",
    "marginal",
    "moment",
    "plot",
    "save",
    "speed_distribution",
    "steady",
    "sweep",
    "theory",
    "to_csv",
    "to_si",
    "transport",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"kinetic.{home}"), name)
    if name in __all__:
        return import_module(f"kinetic.{name}")
    raise AttributeError(f"module 'kinetic' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
