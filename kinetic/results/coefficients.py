"""The transport coefficients: the linear equation that defines each, and how a run reports them.

M is the rescaled kinetic equation, linearised about the cooling state f (Brey, Dufty, Kim and Santos,
Phys. Rev. E 58, 4638), and ζ is the cooling rate. At n = T = m = ν₀ = 1,

    (M + ζ/2) C = V_y ∂f/∂V_x                       η = −∫ V_x V_y C
    (M − ζ/2) A = (V_x/2) ∇·(V f) − ∂f/∂V_x         λ = −∫ V_x (V²/2) A
    M B         = ζ A − V_x f − ∂f/∂V_x             μ = −∫ V_x (V²/2) B
    M_tagged G  = −V_x f                            D = −∫ V_x G

The last holds in any isotropic steady state, and for a tracer with its own f. It is the integral over
time of the velocity's autocorrelation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import Code, ConvergenceError, Finding, silently
from kinetic.models.states import Goal
from kinetic.numerics import Array
from kinetic.results.run import Run
from kinetic.results.variables import QUANTITIES

_STATE = ("f", "a2", "a3", "cooling_rate", "heating_rate", "species_temperature", "thermal_speed")
"""What a result keeps of the state about which its coefficients are taken."""


class Response(ABC):
    """The linearised equation on one discretisation, with the functions that make up its sources."""

    cooling_rate: float
    current: Array
    """V_x f."""
    slope: Array
    """∂f/∂V_x."""
    expansion: Array
    """(V_x/2) ∇·(V f)."""
    strain: Array
    """V_y ∂f/∂V_x."""

    @abstractmethod
    def decays(self, coefficient: "Coefficient") -> bool:
        """Whether all modes of the coefficient's operator decay. Otherwise it is past a pole."""

    @abstractmethod
    def solve(self, coefficient: "Coefficient", source: Array) -> Array:
        """The function X for which (M + shift·ζ) X is this source."""

    @abstractmethod
    def flux(self, coefficient: "Coefficient", x: Array) -> float:
        """The flux that X carries, in the units of the result."""


class Coefficient(NamedTuple):
    """A transport coefficient, which is minus the flux of the X that solves (M + shift·ζ) X = source."""

    name: str
    harmonic: int
    """X is an isotropic function times V_x if this is 1, and times V_x V_y if it is 2."""
    source: Callable[[Response, dict[str, Array]], Array]
    """It is made of the functions of the response, and of the X of earlier coefficients."""
    shift: float = 0.0
    carries_energy: bool = False
    """The flux is that of V_x V²/2, and not that of the harmonic itself."""
    tagged: bool = False
    """X is the distribution of tagged particles, whose partners stay as they are."""
    has_pole: bool = False
    needs: str | None = None
    """The coefficient whose X enters the source."""


COEFFICIENTS = (
    Coefficient("viscosity", 2, lambda r, _: r.strain, 1 / 2),
    Coefficient("conductivity", 1, lambda r, _: r.expansion - r.slope, -1 / 2, True, has_pole=True),
    Coefficient(
        "mu",
        1,
        lambda r, x: r.cooling_rate * x["conductivity"] - r.current - r.slope,
        carries_energy=True,
        needs="conductivity",
    ),
    Coefficient("diffusion", 1, lambda r, _: -r.current, tagged=True, has_pole=True),
)


class Transport:
    """The coefficients that a problem has, about the steady state of this `goal`."""

    def __init__(self, goal: Goal) -> None:
        self.goal, gas = goal, goal.gas
        self.species = int(gas.composition.fractions.argmin())
        """The tracer, or the only species."""
        whole = len(gas.composition) == 1 and goal.flow.cools
        self.coefficients = {one.name: one for one in COEFFICIENTS if whole or one.tagged}
        with silently():
            self._sonine = gas.knowledge.transport(goal.flow) if gas.knowledge.transport else {}

    def solve(self, response: Response, state: Run) -> tuple[Run, dict[str, Array]]:
        """The run of the `state` with its coefficients, and the X of each that exists."""
        solutions: dict[str, Array] = {}
        values, failures = dict.fromkeys(self.coefficients, np.nan), dict[str, str]()
        for name, one in self.coefficients.items():
            if one.needs and one.needs not in solutions:
                failures |= {name: failures[one.needs]} if one.needs in failures else {}
                continue
            try:
                if not one.has_pole or self._before_pole(one, response):
                    x = response.solve(one, one.source(response, solutions))
                    # A few modes place a pole slightly late. Just past it, the sign still tells.
                    if (value := -response.flux(one, x)) > 0 or not one.has_pole:
                        solutions[name], values[name] = x, value
            except ConvergenceError as error:
                if not solutions:
                    raise
                failures[name] = str(error)
            except NotImplementedError:
                failures[name] = "The model's term has no equation for tagged particles."
        record = {name: state.record[name] for name in _STATE if name in state}
        for name, value in values.items():
            known = self._sonine.get(name)
            record |= {
                name: ((), value),
                f"{name}_sonine": ((), float(known.values) if known else np.nan),
            }
        others = {
            n: entry
            for n, entry in state.record.items()
            if n not in QUANTITIES or n == "temperature"
        }
        run = replace(state, record=record | others).updated(solver="transport")
        if missing := [name for name in values if name not in solutions and name not in failures]:
            text = f"There is no {' or '.join(missing)}: alpha is at or past the pole."
            run = run.updated(findings=[Finding(Code.POLE, text)])
        for reason in dict.fromkeys(failures.values()):
            run = distrust(
                run, [n for n in failures if failures[n] == reason], Code.UNFINISHED, reason
            )
        return run, solutions

    def _before_pole(self, coefficient: Coefficient, response: Response) -> bool:
        known = self._sonine.get(coefficient.name)
        return (
            bool(np.isfinite(known.values))
            if known and known.exact
            else response.decays(coefficient)
        )


def distrust(run: Run, names: Sequence[str], code: Code, reason: str) -> Run:
    """The run with these coefficients listed in its attribute `unconverged`, and with a finding."""
    listed = dict.fromkeys([*run.attributes.get("unconverged", "").split(), *names])
    finding = Finding(code, f"The {' and '.join(names)} cannot be trusted. {reason}")
    return run.updated(findings=[finding], unconverged=" ".join(listed)) if names else run
