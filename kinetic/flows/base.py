"""What all flows share."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.velocity.symmetry import ISOTROPIC, Symmetry


@dataclass(frozen=True)
class Flow:
    """What is done to the gas from outside."""

    name: ClassVar[str]
    symmetry: ClassVar[Symmetry] = ISOTROPIC
    holds_bath: ClassVar[bool] = False
    scale_free: ClassVar[bool] = True
    """It has no temperature scale but that of its rate."""
    rate_name: ClassVar[str] = ""
    """The rate of its drive, if it has one."""
    exponent: ClassVar[float] = 0.0
    """The rate is made dimensionless by T to this power."""
    power: ClassVar[int] = 1
    """A weak drive heats in proportion to this power of its rate."""

    def forcing(self, rate: float) -> tuple[float, float]:
        """The shear rate and the noise's dT/dt, when the flow is driven at `rate`."""
        return 0.0, 0.0

    def solvent(self, species: int) -> tuple[Array, float]:
        """Each species' friction with a surrounding fluid, and that fluid's temperature."""
        return np.zeros(species), 0.0
