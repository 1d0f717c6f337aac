"""The gas between two parallel walls: v_y ∂f/∂y − g ∂f/∂v_y = J[f]."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows.base import Flow
from kinetic.velocity.symmetry import Symmetry

WALLS = ("lower", "upper")

MEAN_FREE_PATH = {2: math.sqrt(math.pi / 2), 3: 16 / (5 * math.sqrt(2 * math.pi))}
"""1/(2√2 nσ) for disks and 1/(√2 π nσ²) for spheres, in √(T/m)/ν₀."""


@dataclass(frozen=True)
class Channel(Flow):
    """Walls at y = ∓`width`/2 that move along x, with `gravity` along −y. Pairs are (lower, upper).

    A wall re-emits the share `accommodation` of the particles as its own Maxwellian, and mirrors
    the rest. The mean density is 1, temperatures are in a reference T₀, velocities in √(T₀/m), and
    lengths in √(T₀/m)/ν₀. `knudsen`, the mean free path over the width, may replace `width`.
    """

    width: float | None = None
    wall_temperatures: Sequence[float] = (1.0, 1.0)
    wall_velocities: Sequence[float] = (0.0, 0.0)
    accommodation: Sequence[float] = (1.0, 1.0)
    gravity: float = 0.0
    knudsen: float | None = field(default=None, kw_only=True)

    name = "channel"
    symmetry = Symmetry(mirror=True)

    def __post_init__(self) -> None:
        if (self.width is None) == (self.knudsen is None):
            raise InputError("A channel needs either its width or its knudsen number: give one.")
        size = "knudsen" if self.width is None else "width"
        checks.store(self, **{size: checks.positive(size, getattr(self, size))})
        if checks.number("gravity", self.gravity) < 0:
            raise InputError(
                f"gravity points along −y and must be 0 or greater, not {self.gravity}: to turn "
                "it round, exchange the walls."
            )
        checks.store(
            self,
            wall_temperatures=_pair("wall_temperatures", self.wall_temperatures, checks.positive),
            wall_velocities=_pair("wall_velocities", self.wall_velocities, checks.number),
            accommodation=_pair("accommodation", self.accommodation, _share),
            gravity=checks.number("gravity", self.gravity),
        )

    def gap(self, dim: int) -> float:
        """The width, however it was given."""
        return self.width or MEAN_FREE_PATH[dim] / (self.knudsen or math.nan)

    @property
    def symmetric(self) -> bool:
        """Whether half a turn about the z axis, in a frame between the walls', changes nothing."""
        pairs = (self.wall_temperatures, self.accommodation)
        return not self.gravity and all(lower == upper for lower, upper in pairs)


def _pair(name: str, value: Any, check: Callable[[str, Any], float]) -> tuple[float, float]:
    try:
        lower, upper = checks.sequence(name, value)
    except ValueError:
        raise InputError(
            f"{name} must be two numbers, for the lower wall and then the upper, not {value!r}."
        ) from None
    return check(name, lower), check(name, upper)


def _share(name: str, value: Any) -> float:
    share = checks.number(name, value)
    if not 0 <= share <= 1:
        raise InputError(f"{name} must lie between 0 (a mirror) and 1 (diffuse), not {share:g}.")
    return share
