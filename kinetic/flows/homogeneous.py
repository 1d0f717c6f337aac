"""The homogeneous flows. A `rate` is in units of ν₀ at the initial temperature."""

from dataclasses import dataclass

from kinetic import checks
from kinetic.flows.base import Flow
from kinetic.velocity.symmetry import PLANAR


@dataclass(frozen=True)
class Cooling(Flow):
    """Free cooling. Its steady state is the scaling solution (1.11)."""

    name = "cooling"


@dataclass(frozen=True)
class Bath(Flow):
    """The last species is held at equilibrium, and the others are tracers in it."""

    name = "bath"
    holds_bath = True


@dataclass(frozen=True)
class Driven(Flow):
    """A flow that heats the gas. `evolve` needs its `rate`; for `steady` it sets T alone."""

    rate: float | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            checks.store(self, rate=checks.positive(self.rate_name.replace("_", " "), self.rate))


@dataclass(frozen=True)
class WhiteNoise(Driven):
    """Every particle gets the same random acceleration, which alone would give dT/dt = `rate`."""

    name = "noise"
    rate_name = "heating_rate"
    exponent = 1.5
    power = 1

    def forcing(self, rate: float) -> tuple[float, float]:
        return 0.0, rate


@dataclass(frozen=True)
class Shear(Driven):
    """Uniform shear, u = a y x̂ with a = `rate` > 0, Eq. (4.20)."""

    name = "shear"
    symmetry = PLANAR
    rate_name = "shear_rate"
    exponent = 0.5
    power = 2

    def forcing(self, rate: float) -> tuple[float, float]:
        return rate, 0.0
