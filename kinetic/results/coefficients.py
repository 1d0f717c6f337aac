"""The transport coefficients: the linear equation that defines each, and how a run reports them.

M is the rescaled kinetic equation of all species, linearised about the cooling state f, and ζ is the
cooling rate. Each gradient causes a response X with (M + shift·ζ) X = source, and a coefficient is minus
a flux that X carries. The page "Transport coefficients" of the manual has the equations.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.errors import Code, ConvergenceError, Finding, silently
from kinetic.models.composition import Composition
from kinetic.models.states import Goal
from kinetic.numerics import Array
from kinetic.results.run import ReportT
from kinetic.results.stability import consequences
from kinetic.results.variables import QUANTITIES, values_of

_STATE = ("f", "a2", "a3", "cooling_rate", "heating_rate", "species_temperature", "thermal_speed")
"""What a result keeps of the state about which its coefficients are taken."""
SLOPED = ("mu", "diffusion_matrix", "thermal_diffusion_factor", "cluster_length")
"""The coefficients that need the slope of χ."""
_SAME_CHI = 1e-4
"""Contact factors that differ by less give the same coefficients, within the promise."""
_LIKE = {
    "mu": "conductivity",
    "expansion_cooling": "hydrostatic_pressure",
    "cluster_length": "vortex_length",
}
"""For each coefficient that may vanish, one of the same dimension that does not."""


class Response(ABC):
    """The linearised equation on one discretisation, with the functions that make up its sources."""

    cooling_rate: float
    current: Array
    """V_x f, of the tagged particles."""
    pressure: float = 1.0
    pressure_slopes: Array = np.ones(1)
    """∂p/∂ln n_l. These defaults are those of a dilute single gas."""
    cooling_slopes: Array
    """∂ζ/∂ln n_l."""

    @abstractmethod
    def source(self, gradient: str) -> Array:
        """The source for a unit of "shear", "expansion", "temperature" (∇ln T) or "density" (∇ln n_l)."""

    @abstractmethod
    def decays(self, coefficient: "Coefficient") -> bool:
        """Whether all modes of the coefficient's operator decay. Otherwise it is past a pole."""

    @abstractmethod
    def solve(self, coefficient: "Coefficient", source: Array) -> Array:
        """The function X for which (M + shift·ζ) X is this source."""

    @abstractmethod
    def flux(self, coefficient: "Coefficient", x: Array) -> Any:
        """The flux that X carries, with that of the gradient itself, in the units of the result."""


class Coefficient(NamedTuple):
    """A transport coefficient, which is minus the flux of the X that solves (M + shift·ζ) X = source."""

    name: str
    gradient: str
    """What causes X. For "tags", X is f of tagged particles, whose partners stay as they are."""
    harmonic: int
    """X is an isotropic function times 1, V_x or V_x V_y, if this is 0, 1 or 2."""
    shift: float
    carries: str
    """The flux is that of "momentum", "energy" or "particles", or it is the "cooling" rate."""
    dims: tuple[str, ...] = ()

    @property
    def tagged(self) -> bool:
        return self.gradient == "tags"


COEFFICIENTS = (
    Coefficient("viscosity", "shear", 2, 1 / 2, "momentum"),
    Coefficient("conductivity", "temperature", 1, -1 / 2, "energy"),
    Coefficient("mu", "density", 1, 0, "energy", ("species",)),
    Coefficient("diffusion", "tags", 1, 0, "particles"),
    Coefficient("bulk_viscosity", "expansion", 0, 1 / 2, "momentum"),
    Coefficient("expansion_cooling", "expansion", 0, 1 / 2, "cooling"),
    Coefficient("thermal_diffusion", "temperature", 1, -1 / 2, "particles", ("species",)),
    Coefficient("diffusion_matrix", "density", 1, 0, "particles", ("species", "partner")),
)


class Transport:
    """The coefficients that a problem has, about the steady state of this `goal`."""

    def __init__(self, goal: Goal) -> None:
        gas, known = goal.gas.composition, goal.gas.knowledge.transport
        self.goal, self._gas = goal, gas
        self.species = int(gas.fractions.argmin())
        """The tracer, or the only species."""
        self._whole = goal.flow.cools and gas.fractions.all()

        def applies(one: Coefficient) -> bool:
            if not self._whole:
                return one.tagged
            return one.carries != "particles" or one.tagged == (len(gas) == 1)

        self.coefficients = {one.name: one for one in COEFFICIENTS if applies(one)}
        with silently():
            self._sonine = known(goal.flow) if known else {}

    def solve(self, response: Response, state: ReportT) -> tuple[ReportT, dict[str, Array]]:
        """The run of the `state` with its coefficients, and the X of each gradient that has one."""
        gas = self._gas
        solutions, failures = self._responses(response)
        record = {name: state.record[name] for name in _STATE if name in state}
        for name, one in self.coefficients.items():
            value = np.full([len(gas)] * len(one.dims), np.nan)
            if one.gradient in solutions:
                value[...] = -response.flux(one, solutions[one.gradient])
            elif one.gradient == "expansion" and not gas.packing_fraction:
                value[...] = 0  # A dilute gas expands without changing its shape.
            record[name] = (one.dims, value)
            known = self._sonine.get(name)
            if known or (one.harmonic and (one.tagged or len(gas) == 1)):
                record[f"{name}_sonine"] = ((), float(known.values) if known else np.nan)
        reached = [n for n, one in self.coefficients.items() if one.gradient not in failures]
        missing = [name for name in reached if np.isnan(values_of(record, name)).any()]
        findings = []
        if missing:
            text = f"There is no {' or '.join(missing)}: alpha is at or past the pole."
            findings.append(Finding(Code.POLE, text))
        if self._whole:
            slopes = response.pressure_slopes, response.cooling_slopes / response.cooling_rate
            record |= consequences(gas, record, response.pressure, *slopes)
        if self._whole and isinstance(gas.own_chi, float):
            lost = [name for name in SLOPED if name in record]
            for name in lost:
                dims, values = record[name]
                record[name] = (dims, np.nan * values)
            text = f"A number as chi has no slope, so {' and '.join(lost)} are NaN: give a function of φ."
            findings.append(Finding(Code.UNFINISHED, text))
        findings += _dilute_limit(gas)
        dropped = QUANTITIES.keys() - {"temperature"}
        others = {name: entry for name, entry in state.record.items() if name not in dropped}
        run = replace(state, record=record | others).updated(findings=findings, solver="transport")
        for reason in dict.fromkeys(failures.values()):
            names = [n for n, c in self.coefficients.items() if failures.get(c.gradient) == reason]
            run = distrust(run, names, Code.UNFINISHED, reason)
        return run, solutions

    def _responses(self, response: Response) -> tuple[dict[str, Array], dict[str, str]]:
        """The X of each gradient, and why there is none, unless the cause is a pole."""
        solutions: dict[str, Array] = {}
        failures: dict[str, str] = {}
        single = len(self._gas) == 1
        # The coefficients of one gradient share their equation, so the first stands for all.
        first: dict[str, Coefficient] = {}
        for one in self.coefficients.values():
            first.setdefault(one.gradient, one)
        for gradient, one in first.items():
            if gradient == "density" and "temperature" not in solutions:
                if "temperature" in failures:
                    failures[gradient] = failures["temperature"]
                continue
            if gradient == "expansion" and not self._gas.packing_fraction:
                continue
            # The stress of a heavy species may outlast the cooling too.
            pole = gradient in ("temperature", "tags") or (gradient == "shear" and not single)
            try:
                if pole and not self._before_pole(one, response):
                    continue
                source = -response.current if one.tagged else response.source(gradient)
                # A denser place cools faster, and so makes a gradient of T.
                if gradient == "density":
                    slopes = response.cooling_slopes
                    source = source + np.multiply.outer(slopes, solutions["temperature"])
                x = response.solve(one, source)
                # A few modes place a pole slightly late. Just past it, the sign still tells.
                if not (pole and (single or one.tagged)) or response.flux(one, x) < 0:
                    solutions[gradient] = x
            except ConvergenceError as error:
                if not solutions:
                    raise
                failures[gradient] = str(error)
            except NotImplementedError:
                failures[gradient] = "The model's term has no equation for tagged particles."
        return solutions, failures

    def _before_pole(self, coefficient: Coefficient, response: Response) -> bool:
        known = self._sonine.get(coefficient.name)
        if known and known.exact:
            return bool(np.isfinite(known.values))
        return response.decays(coefficient)


def _dilute_limit(gas: Composition) -> list[Finding]:
    """A dilute gas has χ = 1, so that a table against φ jumps at 0 if the user's χ starts elsewhere."""
    if gas.packing_fraction or not callable(gas.own_chi):
        return []
    start = gas.own_chi(0.0)
    text = (
        f"At a packing fraction of 0 the gas is dilute and has chi = 1, but your chi is {start:.6g} "
        "there: give a small packing fraction for its limit."
    )
    return [Finding(Code.SENSITIVE, text)] if abs(start - 1) > _SAME_CHI else []


def magnitude(values: Any, name: str) -> xr.Variable:
    """What the error of a coefficient is a share of: itself, and a part of its like if it may vanish."""
    size = abs(values[name])
    like = _LIKE.get(name)
    if name in ("thermal_diffusion", "diffusion_matrix") and "diffusion_matrix" in values:
        matrix = abs(values["diffusion_matrix"]).fillna(1)
        return size + matrix.min([dim for dim in matrix.dims if dim == "partner"]) / 10
    floor = {"thermal_diffusion_factor": 0.1, "bulk_viscosity": 1e-6}.get(name, 0.0)
    return size + (abs(values[like]) / 2 if like in values else floor)


def distrust(run: ReportT, names: Sequence[str], code: Code, reason: str) -> ReportT:
    """The run with these coefficients listed in its attribute `unconverged`, and with a finding."""
    listed = dict.fromkeys([*run.attributes.get("unconverged", "").split(), *names])
    finding = Finding(code, f"The {' and '.join(names)} cannot be trusted. {reason}")
    return run.updated(findings=[finding], unconverged=" ".join(listed)) if names else run
