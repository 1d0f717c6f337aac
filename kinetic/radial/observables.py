"""What a radial state adds to a result, in reduced units."""

import math

import numpy as np

from kinetic.radial.balance import Balance
from kinetic.radial.mesh import Profile
from kinetic.results.dataset import DEGREES, Record
from kinetic.values.characteristics import Swept
from kinetic.values.shapes import Direct, Shape
from kinetic.values.table import Table
from kinetic.velocity.advection import Motion
from kinetic.velocity.moments import equilibrium_moment

# A moment of a power law counts as finite if its integrand falls by this power of V.
_CONVERGENT = 0.4
# In asinh(V/core), for the stored tables. It is finer than any mesh needs.
_TABLE_STEP = 0.04
# The refinement of the ages along characteristics that a far tail needs.
_AGES = 3.0


def reduced_profiles(balance: Balance) -> list[Profile]:
    """ln f of each species, in its own thermal speed."""
    pairs = zip(balance.estimate.profiles, balance.variance, strict=True)
    return [f.scaled(math.sqrt(variance), balance.dim) for f, variance in pairs]


def observe(balance: Balance) -> Record:
    """As `results.dataset.observe`, for what isotropy leaves open. A diverging moment is NaN."""
    gas, dim, variance = balance.problem.term.gas, balance.dim, balance.variance
    temperature = float(gas.fractions @ (gas.masses * variance))
    ratios = np.array(
        [[_moment_ratio(f, dim, degree) for degree in DEGREES] for f in reduced_profiles(balance)]
    )
    record: Record = {
        "moment_ratio": (("species", "degree"), ratios),
        "a2": (("species",), ratios[:, 1] - 1),
        "a3": (("species",), 3 * ratios[:, 1] - ratios[:, 2] - 2),
        "cooling_rate": ((), balance.dissipation() / temperature**1.5),
        "temperature": ((), temperature),
    }
    if noise := balance.problem.flow.forcing(balance.estimate.drive)[1]:
        record["heating_rate"] = ((), noise / temperature**1.5)
    if len(gas) > 1:
        record["species_temperature"] = (("species",), gas.masses * variance / temperature)
        record["thermal_speed"] = (("species",), np.sqrt(variance / temperature))
    return record


def shapes(balance: Balance, depth: float) -> list[Shape]:
    """Tables of equal length, which hold each species until it has fallen by `depth` and beyond.

    A cusp that the mesh rounds off comes back exactly along the characteristics.
    """
    profiles = reduced_profiles(balance)
    ends = [math.asinh(1.2 * f.speed_at(depth) / f.mesh.core) for f in profiles]
    x = np.linspace(0, 1, math.ceil(max(ends) / _TABLE_STEP))
    speeds = [f.mesh.core * np.sinh(end * x) for f, end in zip(profiles, ends, strict=True)]
    if not any(f.mesh.cusped for f in profiles):
        return [Direct(Table((v,), f(v))) for f, v in zip(profiles, speeds, strict=True)]
    drags = balance.problem.motion(balance.variance, balance.estimate.drive)[0]
    swept: list[Shape] = []
    for i, (f, v) in enumerate(zip(profiles, speeds, strict=True)):
        # A bath has no equation. Any rate serves it, if the gain is that rate times f.
        free, ones = i in balance.problem.free, np.ones(f.mesh.count)
        gain, loss = balance.collisions(i, balance.variance) if free else (ones, ones)
        log_gain = Table((v,), Profile(f.mesh, f.values + np.log(gain))(v))
        rates = Table((v,), np.exp(Profile(f.mesh, np.log(loss))(v)))
        swept.append(Swept(log_gain, rates, Motion(drag=free * float(drags[i])), _AGES))
    return swept


def _moment_ratio(f: Profile, dim: int, degree: int) -> float:
    exponent = np.diff(f.values[-2:]) / np.diff(np.log(f.mesh.speeds[-2:]))
    if f.mesh.algebraic and exponent.item() + dim + degree > -_CONVERGENT:
        return np.nan
    return f.moment(dim, degree) / equilibrium_moment(dim, degree)
