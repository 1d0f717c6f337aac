"""Every option, and every parameter of a model or a flow, declared once.

Flags, help, the dimensions of sweeps, the labels of coordinates and the validation of options derive
from these lines. Models and flows validate their own fields. No numerical library is imported here.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Literal, NamedTuple

from kinetic import checks

SOLVERS = ("steady", "evolve", "transport")
ACCURACIES = ("quick", "standard", "fine")
BACKENDS = ("compiled", "fftw")

_STEADY, _EVOLVE, _ITERATING = ("steady",), ("evolve",), ("steady", "transport")
_SPEED = "sqrt(T(0)/m)"


class Parameter(NamedTuple):
    """The declaration of one option or parameter: its meaning, units and kind, and where it applies."""

    meaning: str
    """The `long_name` of its coordinate, and the start of its help."""
    hint: str = ""
    """The rest of its help."""
    units: str = "1"
    kind: Literal["number", "count", "word", "switch", "pair", "list", "file"] = "number"
    solvers: tuple[str, ...] = SOLVERS
    varies: bool = True
    """Several values of it make a dimension of a sweep."""
    dimension: str | None = None
    """The name of that dimension, where its own belongs to a variable of a result."""
    check: Callable[[str, Any], Any] = checks.positive
    """For an option: from its name and what was given to the valid value."""

    @property
    def attributes(self) -> dict[str, str]:
        return {"long_name": self.meaning, "units": self.units}


_word, _pair = partial(Parameter, kind="word"), partial(Parameter, kind="pair")
_list = partial(Parameter, kind="list", varies=False)
_file = partial(Parameter, kind="file", varies=False)

GAS = {
    "model": _word("model", "ihs, ehs, bgk, es, bds, imm, emm or brownian"),
    "alpha": Parameter(
        "coefficient of restitution",
        "0 to 1; several are a mixture's matrix row by row, but in sweep and closures a dimension",
    ),
    "restitution": _word("law of restitution", "constant (default), or viscoelastic"),
    "dim": Parameter(
        "dimensions", "2 for disks, 3 (default) for spheres", kind="count", varies=False
    ),
    "beta": Parameter(
        "rate factor of the elastic collisions", "a number, diffusion, viscosity or conductivity"
    ),
    "prandtl": Parameter("Prandtl number", "for es; default (d-1)/d"),
    "packing_fraction": Parameter("packing fraction", "above 0 the gas is dense"),
    "chi": Parameter(
        "contact factor",
        "a number, carnahan-starling, henderson, torquato, lun-savage or sinclair-jackson; "
        "default carnahan-starling, or in 2D henderson, extended to mixtures",
    ),
    "packing_limit": Parameter(
        "packing limit",
        "the pole of torquato, lun-savage and sinclair-jackson; default 0.64, or 0.82 in 2D",
    ),
    "drag": _word("drag of a dense gas", "local (default) or nonlocal"),
    "masses": _list("mass of each species"),
    "diameters": _list("diameter of each species"),
    "fractions": Parameter(
        "mole fraction of each species",
        "0 is a tracer; sweep takes one composition after another",
        kind="list",
    ),
    "mole_fraction": Parameter(
        "mole fraction of the first of two species", "in place of --fractions"
    ),
    "mass_ratio": Parameter(
        "mass of the first species over that of the second", "in place of --masses"
    ),
    "size_ratio": Parameter(
        "diameter of the first species over that of the second", "in place of --diameters"
    ),
    "reference": _word(
        "reference distribution of the mixture",
        "for bgk: gross-krook (default), garzo-santos-brey or andries-aoki-perthame",
    ),
    "frictional": Parameter("frictional Fokker-Planck equation", "for brownian", kind="switch"),
}
"""The fields of the models. `restitution` goes into `alpha`, `mass_ratio` into `masses`,
`size_ratio` into `diameters`, and `mole_fraction` into `fractions`."""

FLOW = {
    "flow": _word("flow", "cooling, noise, shear, bath, suspension, channel or bed", varies=False),
    "shear_rate": Parameter("shear rate", units="nu0(0)", dimension="rate"),
    "heating_rate": Parameter(
        "heating rate dT/dt of the noise", "", "T(0) nu0(0)", dimension="rate"
    ),
    "friction": Parameter("friction of the fluid", "or one for each species", "nu0(0)"),
    "bath_temperature": Parameter("temperature of the fluid", units="T(0)"),
    "width": Parameter("distance between the walls", "", f"{_SPEED}/nu0(0)", solvers=_STEADY),
    "knudsen": Parameter("mean free path over the width", "in place of --width", solvers=_STEADY),
    "wall_temperatures": _pair(
        "temperatures of the lower and upper wall", "default 1 1", "T(0)", solvers=_STEADY
    ),
    "wall_velocities": _pair(
        "velocities of the lower and upper wall", "default 0 0", _SPEED, solvers=_STEADY
    ),
    "accommodation": _pair(
        "share that the lower and upper wall re-emit",
        "default 1, or 0 if it vibrates",
        solvers=_STEADY,
    ),
    "gravity": Parameter("gravity along -y", "default 0", f"{_SPEED} nu0(0)", solvers=_STEADY),
    "vibration": _pair(
        "peak speeds of the lower and upper wall", "default 0 0", _SPEED, solvers=_STEADY
    ),
    "waveform": _word("waveform of the walls", "sine (default) or sawtooth", solvers=_STEADY),
    "wall_restitution": _pair(
        "restitution of the walls", "lower and upper, or one for a bed; default 1", solvers=_STEADY
    ),
    "force": Parameter("acceleration along x", "default 0", f"{_SPEED} nu0(0)", solvers=_STEADY),
    "layers": Parameter(
        "layers of grains in the bed", "N sigma^(d-1) over the area", solvers=_STEADY
    ),
    "floor": _word("floor of the bed", "sine (default), sawtooth or thermal", solvers=_STEADY),
}
"""The fields of the flows. A field `rate` goes by the flow's `rate_name`. Pairs are lower, upper."""

RUN = {
    "times": _list("increasing times to report", units="1/nu0(0)", solvers=_EVOLVE),
    "initial": _file("start", "f, or particle velocities; default a Maxwellian", solvers=_EVOLVE),
    "after": _file("earlier result of evolve to continue", solvers=_EVOLVE),
}
"""The arguments that a solver names in its signature, and validates itself."""


def _option(meaning: str, hint: str = "", default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"parameter": Parameter(meaning, hint, **more)})


def _choice(meaning: str, words: tuple[str, ...], hint: str, default: str | None = None) -> Any:
    return _option(meaning, hint, default, kind="word", check=partial(checks.choice, options=words))


def _count(
    meaning: str, least: int, hint: str = "", default: int | None = None, **more: Any
) -> Any:
    check = partial(checks.integer, least=least)
    return _option(meaning, hint, default, kind="count", check=check, **more)


@dataclass(frozen=True)
class Options:
    """What the solvers take as `**options`. None leaves a choice to `accuracy`."""

    accuracy: str = _choice("accuracy", ACCURACIES, "quick, standard (default) or fine", "standard")
    tolerance: float | None = _option("tolerance of the estimated errors", "refines until met")
    tails: float | None = _option(
        "share of the peak down to which f is right", "such as 1e-12", solvers=_STEADY
    )
    temperature: float | None = _option(
        "temperature", "steady finds the shear rate that holds it", units="T(0)", solvers=_STEADY
    )
    points: int | None = _count("grid points along each axis", 8)
    extent: float | None = _option("half the width of the velocity box", units="sqrt(T/m)")
    stretch: float | None = _option(
        "stretching of the grid",
        "for the relaxation models; 0 is uniform",
        check=checks.non_negative,
    )
    directions: tuple[int, int] | None = _option(
        "contact directions",
        "a total such as 48, or azimuths by elevations such as 8x6",
        kind="count",
    )
    stencil: int | None = _count("points of the interpolation stencil", 4)
    residual: float | None = _option(
        "residual at which the iteration stops", solvers=_ITERATING, dimension="residual_limit"
    )
    max_iterations: int | None = _count(
        "iterations after which the solve fails", 1, solvers=_ITERATING
    )
    step_tolerance: float | None = _option("local error allowed in a time step", solvers=_EVOLVE)
    threads: int = _count(
        "threads for the collision integral", 1, "default 1; idle without one", 1, varies=False
    )
    backend: str | None = _choice("collision kernel", BACKENDS, "compiled (default) or fftw")
    memory_limit: float = _option(
        "memory that a solve may take", "default 4", 4.0, units="GB", varies=False
    )


OPTIONS: dict[str, Parameter] = {item.name: item.metadata["parameter"] for item in fields(Options)}
PARAMETERS = GAS | FLOW | RUN | OPTIONS
