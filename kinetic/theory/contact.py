"""The contact factor χ(φ) of Eq. (B3): what the solvers ask of one, and those that have a name."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from kinetic import checks
from kinetic.errors import InputError

FREEZING = {2: 0.70, 3: 0.50}
"""About where the fluid freezes, and with it the range of the default contact factor."""
RANDOM_PACKING = {2: 0.82, 3: 0.64}
"""Random close packing, which is the default packing limit."""
CLOSE_PACKING = {2: math.pi / math.sqrt(12), 3: math.pi / math.sqrt(18)}
FLUID = {2: "henderson", 3: "carnahan-starling"}
"""The default contact factor of a single gas."""
_TORQUATO_FREEZING = {2: 0.69, 3: 0.49}
_HENDERSON_DISKS, _TORQUATO_DISKS = 7 / 16, 0.436
"""The coefficient c in χ = (1 − cφ)/(1 − φ)², as each author gives it."""
_AT_LIMIT = 1e-14
"""Within this share a packing fraction is at the limit, which a sum of steps may miss by rounding."""


class Slope(NamedTuple):
    """φχ′/χ, with its error as a share of 1 + |φχ′/χ|."""

    value: float
    error: float = 0.0


class ContactFactor(ABC):
    """χ as a function of the packing fraction."""

    @abstractmethod
    def __call__(self, packing: float) -> float:
        """χ, or NaN where it has no positive value."""

    @abstractmethod
    def slope(self, packing: float) -> Slope:
        """φχ′/χ. At a kink it is the slope from below."""

    @abstractmethod
    def check(self, packing: float) -> None:
        """Raise if this packing fraction is at or past a pole, or if χ has no value there."""

    def end(self) -> float | None:
        """The packing fraction at which χ has its pole or its last value, if there is one."""
        return None


def past_pole(packing: float, pole: float, subject: str, cure: str = "") -> InputError:
    return InputError(
        f"packing_fraction {packing:.10g} is at or past the pole of {subject} at {pole:.7g}: "
        f"give one below that packing limit{cure}."
    )


class _Point(NamedTuple):
    chi: float
    growth: float
    """χ′/χ, times φ."""


def _carnahan_starling(phi: float, dim: int, limit: float) -> _Point:
    return _Point((1 - phi / 2) / (1 - phi) ** 3, 3 * phi / (1 - phi) - phi / (2 - phi))


def _disks(phi: float, c: float) -> _Point:
    return _Point((1 - c * phi) / (1 - phi) ** 2, 2 * phi / (1 - phi) - c * phi / (1 - c * phi))


def _henderson(phi: float, dim: int, limit: float) -> _Point:
    return _disks(phi, _HENDERSON_DISKS)


def _torquato(phi: float, dim: int, limit: float) -> _Point:
    freezing = _TORQUATO_FREEZING[dim]
    if phi <= freezing:
        return _carnahan_starling(phi, dim, limit) if dim == 3 else _disks(phi, _TORQUATO_DISKS)
    frozen = _torquato(freezing, dim, limit).chi
    return _Point(frozen * (limit - freezing) / (limit - phi), phi / (limit - phi))


def _lun_savage(phi: float, dim: int, limit: float) -> _Point:
    power = 2.5 * limit
    return _Point((limit / (limit - phi)) ** power, power * phi / (limit - phi))


def _sinclair_jackson(phi: float, dim: int, limit: float) -> _Point:
    root = math.cbrt(phi / limit)
    chi = (1 + root + root**2) * limit / (limit - phi)  # 1/(1 − root), without its cancellation.
    return _Point(chi, root * chi / 3)


class _Formula(NamedTuple):
    at: Callable[[float, int, float], _Point]
    dims: tuple[int, ...]
    has_limit: bool


FORMULAS = {
    "carnahan-starling": _Formula(_carnahan_starling, (3,), has_limit=False),
    "henderson": _Formula(_henderson, (2,), has_limit=False),
    "torquato": _Formula(_torquato, (2, 3), has_limit=True),
    "lun-savage": _Formula(_lun_savage, (3,), has_limit=True),
    "sinclair-jackson": _Formula(_sinclair_jackson, (3,), has_limit=True),
}
"""The docstring of `theory.contact_factor` has their sources."""


@dataclass(frozen=True)
class NamedFactor(ContactFactor):
    """One of the `FORMULAS`, with its pole at `limit`, which is infinite if it takes none."""

    name: str
    dim: int
    limit: float

    def __call__(self, packing: float) -> float:
        return FORMULAS[self.name].at(packing, self.dim, self.limit).chi

    def slope(self, packing: float) -> Slope:
        return Slope(FORMULAS[self.name].at(packing, self.dim, self.limit).growth)

    def check(self, packing: float) -> None:
        if packing >= self.limit * (1 - _AT_LIMIT):
            raise past_pole(packing, self.limit, f"chi {self.name}", ", or raise packing_limit")

    def end(self) -> float | None:
        return self.limit if math.isfinite(self.limit) else None


@dataclass(frozen=True)
class RecordedFactor(ContactFactor):
    """What a result records of a user's function: its value and slope at the result's own φ."""

    chi: float
    growth: float

    def __call__(self, packing: float) -> float:
        return self.chi

    def slope(self, packing: float) -> Slope:
        return Slope(self.growth)

    def check(self, packing: float) -> None:
        """Nothing is raised: the run that recorded these values has checked the function."""


def is_name(chi: object) -> bool:
    """Whether this is meant as the name of a contact factor, and not as a number."""
    return isinstance(chi, str) and checks.plain(chi)[:1].isalpha()


def checked_name(chi: str) -> str:
    """The name in `FORMULAS`, which may be given with any dash, a space or none, in any case."""
    letters = "".join(filter(str.isalpha, chi)).lower()
    spellings = {name.replace("-", ""): name for name in FORMULAS}
    return spellings.get(letters) or checks.choice("chi", chi, FORMULAS)


def has_limit(chi: object) -> bool:
    """Whether this value of `chi` takes a `packing_limit`."""
    return is_name(chi) and FORMULAS[checked_name(str(chi))].has_limit


def check_limit_applies(chi: object, packing_limit: object) -> None:
    if packing_limit is not None and not has_limit(chi):
        takers = ", ".join(filter(has_limit, FORMULAS))
        raise InputError(f"packing_limit applies to the chi {takers}: name one, or omit the limit.")


def named_factor(chi: str, dim: int, packing_limit: object = None) -> NamedFactor:
    """The contact factor of this name, if it suits the dimension and the limit."""
    name = checked_name(chi)
    if dim not in FORMULAS[name].dims:
        others = ", ".join(other for other, one in FORMULAS.items() if dim in one.dims)
        particles = "disks" if dim == 3 else "spheres"
        raise InputError(f"chi {name} is for {particles}: in {dim}D choose from {others}.")
    check_limit_applies(name, packing_limit)
    if packing_limit is None:
        return NamedFactor(name, dim, RANDOM_PACKING[dim] if has_limit(name) else math.inf)
    limit = checks.positive("packing_limit", packing_limit)
    least = _TORQUATO_FREEZING[dim] if name == "torquato" else 0
    if not least < limit < 1:
        raise InputError(f"packing_limit of {name} must lie between {least} and 1, not {limit:g}.")
    return NamedFactor(name, dim, limit)
