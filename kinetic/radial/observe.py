"""What a radial state adds to a result, in reduced units."""

import math
from collections.abc import Sequence

import numpy as np

from kinetic.radial.equation import RadialEquation
from kinetic.radial.mesh import LogProfile
from kinetic.results.observables import speed_ratios
from kinetic.results.variables import DEGREES, Record
from kinetic.values.characteristics import Characteristics
from kinetic.values.diffusion import of_one_kind, rounded_cusp
from kinetic.values.shapes import Interpolated, Shape, Table
from kinetic.velocity.advection import Motion

# A moment of a power law counts as finite if its integrand falls by this power of V.
_CONVERGENT = 0.4
# In asinh(V/core), for the stored tables. It is finer than any mesh needs.
_TABLE_STEP = 0.04
# The refinement of the ages along characteristics that a far tail needs.
_AGES = 3.0


def reduced_profiles(equation: RadialEquation) -> list[LogProfile]:
    """ln f of each species, in its own thermal speed."""
    pairs = zip(equation.estimate.profiles, equation.variance, strict=True)
    return [f.scaled(math.sqrt(variance), equation.dim) for f, variance in pairs]


def observe(equation: RadialEquation) -> Record:
    """The physical quantities of a state, as far as isotropy leaves them open. A diverging one is NaN."""
    gas, dim, variance = equation.problem.term.gas, equation.dim, equation.variance
    temperature = float(gas.fractions @ (gas.masses * variance))
    moments = [[_moment(f, dim, degree) for f in reduced_profiles(equation)] for degree in DEGREES]
    record: Record = speed_ratios(moments, dim) | {
        "cooling_rate": ((), equation.dissipation() / temperature**1.5),
        "temperature": ((), temperature),
    }
    if noise := equation.problem.flow.forcing(equation.estimate.drive).noise:
        record["heating_rate"] = ((), noise / temperature**1.5)
    if len(gas) > 1:
        record["species_temperature"] = (("species",), gas.masses * variance / temperature)
        record["thermal_speed"] = (("species",), np.sqrt(variance / temperature))
    return record


def stored_shapes(equation: RadialEquation, depth: float) -> Sequence[Shape]:
    """Tables of equal length, which hold each species until it has fallen by `depth` and beyond.

    A cusp that the mesh rounds off comes back exactly along the characteristics.
    """
    profiles = reduced_profiles(equation)
    ends = [math.asinh(1.2 * f.speed_at(depth) / f.mesh.core) for f in profiles]
    x = np.linspace(0, 1, math.ceil(max(ends) / _TABLE_STEP))
    speeds = [f.mesh.core * np.sinh(end * x) for f, end in zip(profiles, ends, strict=True)]
    drags, noises = equation.problem.motion(equation.variance, equation.estimate.drive)
    shapes: list[Characteristics | Interpolated] = []
    for i, (f, v) in enumerate(zip(profiles, speeds, strict=True)):
        table = Table((v,), f(v))
        shapes.append(Interpolated(table))
        if f.mesh.cusped:
            gain, loss = equation.collisions(i, equation.variance)
            log_gain = Table((v,), LogProfile(f.mesh, f.values + np.log(gain))(v))
            rates = Table((v,), np.exp(LogProfile(f.mesh, np.log(loss))(v)))
            motion = Motion(drag=float(drags[i]), diffusion=noises[i] / equation.variance[i])
            shape = Characteristics(log_gain, rates, motion, _AGES)
            shapes[-1] = rounded_cusp(shape, table, equation.dim) if motion.diffusion else shape
    return of_one_kind(shapes)


def _moment(f: LogProfile, dim: int, degree: int) -> float:
    exponent = np.diff(f.values[-2:]) / np.diff(np.log(f.mesh.speeds[-2:]))
    if f.mesh.algebraic and exponent.item() + dim + degree > -_CONVERGENT:
        return np.nan
    return f.moment(dim, degree)
