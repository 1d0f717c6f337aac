"""What all flows share."""

from dataclasses import dataclass
from typing import ClassVar

from kinetic.velocity.symmetry import ISOTROPIC, Symmetry


@dataclass(frozen=True)
class Flow:
    """What is done to the gas from outside."""

    name: ClassVar[str]
    symmetry: ClassVar[Symmetry] = ISOTROPIC
    holds_bath: ClassVar[bool] = False

    def forcing(self, rate: float) -> tuple[float, float]:
        """The shear rate and the noise's dT/dt, when the flow is driven at `rate`."""
        return 0.0, 0.0
