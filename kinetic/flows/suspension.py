"""Grains in a fluid: each peculiar velocity obeys dV = −γV dt + √(2γT_b/m) dW."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows.base import Flow
from kinetic.velocity.grid import Array
from kinetic.velocity.symmetry import ISOTROPIC, PLANAR, Symmetry


@dataclass(frozen=True)
class Suspension(Flow):
    """The drag and noise of a surrounding fluid, at rest or in uniform shear.

    `friction` is γ: one number, or one for each species. `bath_temperature` is the fluid's T_b, and
    may be 0. All three numbers are in the units at T = 1.
    """

    friction: float | Sequence[float]
    bath_temperature: float = 1.0
    shear_rate: float = 0.0

    name = "suspension"
    rate_name = "shear_rate"
    exponent = 0.5
    power = 2
    scale_free = False

    def __post_init__(self) -> None:
        checks.store(
            self,
            friction=_checked_friction(self.friction),
            bath_temperature=checks.non_negative("bath_temperature", self.bath_temperature),
            shear_rate=checks.non_negative("shear_rate", self.shear_rate),
        )

    @property
    def symmetry(self) -> Symmetry:  # type: ignore[override]
        return PLANAR if self.shear_rate else ISOTROPIC

    @property
    def rate(self) -> float:
        """The shear rate, under the name that the other driven flows give it."""
        return self.shear_rate

    def forcing(self, rate: float) -> tuple[float, float]:
        return rate, 0.0

    def solvent(self, species: int) -> tuple[Array, float]:
        if isinstance(self.friction, tuple) and len(self.friction) != species:
            raise InputError(
                f"There are {len(self.friction)} frictions for {species} species: give one number, "
                "or one for each species."
            )
        return np.full(species, self.friction), self.bath_temperature


def _checked_friction(friction: object) -> float | tuple[float, ...]:
    if isinstance(friction, str) or not np.iterable(friction):
        return checks.non_negative("friction", friction)
    values = checks.sequence("friction", friction)
    if not values:
        raise InputError("friction is an empty list: give one number, or one for each species.")
    frictions = tuple(checks.non_negative("each friction", value) for value in values)
    return frictions if len(frictions) > 1 else frictions[0]
