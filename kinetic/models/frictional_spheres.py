"""Elastic spheres with drag, whose ζ₀ in a dense gas has a local and a non-local form."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from kinetic import checks
from kinetic.models.base import Frictional, Spheres
from kinetic.models.composition import Composition

DRAGS = ("local", "nonlocal")


@dataclass(frozen=True)
class FrictionalSpheres(Frictional, Spheres):
    """`drag` is "local", for χ times Eq. (2.13), or "nonlocal", for Eq. (B10).

    The two differ only in a dense gas under shear.
    """

    drag: str = field(default="local", kw_only=True)

    def _check_composition(self) -> None:
        super()._check_composition()
        checks.store(self, drag=checks.choice("drag", str(self.drag).replace("-", ""), DRAGS))

    @cached_property
    def composition(self) -> Composition:
        return replace(super().composition, nonlocal_drag=self.drag == "nonlocal")
