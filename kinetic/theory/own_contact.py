"""A user's function χ(φ), which is not assumed smooth: its pole, its slope and its mean from φ = 0.

It may have kinks and jumps, be a table that ends, take scalars only, or have few digits. So it is called
with one float at a time, and whatever goes wrong in a call only means that χ has no value there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinetic import checks
from kinetic.errors import InputError
from kinetic.theory.contact import CLOSE_PACKING, ContactFactor, Slope, past_pole

# The tests of contact factors would notice a change in any of these numbers.
_HALVINGS = 0.5 ** np.arange(7, 34)
_SAMPLES = np.concatenate([_HALVINGS[::-1], np.arange(1, 97) / 97, 1 - _HALVINGS, [1.0]])
"""Shares of φ. They gather at 0, where the slope may be infinite, and at φ, where a pole may be near."""
_AT_POLE = 1e-9
"""A packing fraction within this share of a pole is at it."""
_BEFORE_POLE, _DIVERGENCE = 1e-6, 1.2
"""At a pole, χ grows by more than this factor from that share below it to `_AT_POLE`. A logarithm does."""
_STEPS = 0.5 ** np.arange(3, 45)
"""The steps of the difference quotients, as shares of φ."""
_ORDERS = 5
"""So many powers of the step are removed from a difference quotient, at most."""
_COARSEST_DIGIT = 0.015
"""A staircase with steps below this share of χ is a rounded smooth function. Higher steps are jumps."""
_EXACT, _AS_GOOD = 1e-10, 30.0
"""At a kink the slope from below is as good as that from above: exact, or within this factor in error."""
_PANEL_ERROR = 1e-10
"""The error of each panel of the mean, as a share of that mean."""
_MOST_PANELS = 100_000
_PEAK_WIDTH = 1e-13
"""The share of φ to which a peak is located."""
_ROUNDING = float(np.finfo(float).eps)


class _End(NamedTuple):
    """A packing fraction at which χ diverges, or after which it has no value."""

    packing: float
    is_pole: bool


@dataclass(frozen=True, eq=False)
class OwnFactor(ContactFactor):
    """The contact factor that a user's function gives."""

    function: Callable[[float], object]

    def __call__(self, packing: float) -> float:
        try:
            return self._value(packing)
        except Exception:
            return math.nan

    def _value(self, packing: float) -> float:
        with np.errstate(all="ignore"):
            value = self.function(float(packing))
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.reshape(())
        return checks.positive("chi", value)

    def check(self, packing: float) -> None:
        end = self._first_end(packing)
        if end and end.is_pole:
            raise past_pole(packing, end.packing, "your chi")
        try:
            self._value(packing)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".removeprefix("InputError: ").rstrip(".")
            cure = f"stay below {end.packing:.7g}, where it ends" if end else "mend the function"
            raise InputError(
                f"Your chi has no value at the packing fraction {packing:.10g} ({cause}): {cure}."
            ) from error

    def end(self) -> float | None:
        end = self._first_end(max(CLOSE_PACKING.values()))
        return end.packing if end else None

    def _first_end(self, packing: float) -> _End | None:
        """The first pole up to this packing fraction, or else where the values end.

        χ may be positive again beyond a pole, so each peak of the samples is examined.
        """
        nodes = packing * np.append(_SAMPLES, 1 + _AT_POLE)
        values = self._heights(nodes)
        known = np.isfinite(values)
        following = np.append(values[2:], np.inf)
        highest = (values[1:] > values[:-1]) & ((values[1:] >= following) | ~known[1:])
        last = None
        for k in 1 + np.flatnonzero(highest):
            peak = self._peak(nodes[k - 1], nodes[min(k + 1, len(nodes) - 1)])
            far, near = self._heights(peak * (1 - np.array([_BEFORE_POLE, _AT_POLE])))
            if near > _DIVERGENCE * far:
                return _End(peak, is_pole=True)
            if not known[k:].any():
                last = _End(peak, is_pole=False)
        return last

    def _heights(self, nodes: np.ndarray) -> np.ndarray:
        """χ, and infinity where it has no value."""
        return np.nan_to_num(_sampled(self, nodes), nan=np.inf)

    def _peak(self, low: float, high: float) -> float:
        """The first place in this interval at which χ is largest, or has no value."""
        while high - low > _PEAK_WIDTH * high:
            nodes = np.linspace(low, high, 7)
            k = int(self._heights(nodes).argmax())
            low = nodes[max(k - 1, 0)]
            high = nodes[min(k + 1, len(nodes) - 1)]
        return float(high)

    def slope(self, packing: float) -> Slope:
        """φχ′/χ, from each side alone, so that no difference reaches across a kink, a jump or an end."""
        chi = self(packing)
        below, above = (_sampled(self, packing * (1 + side * _STEPS)) / chi for side in (-1, 1))
        noise = max(min(_last_digit(below), _last_digit(above)), _ROUNDING)
        lower = _extrapolated((1 - below) / _STEPS, noise, power=1)
        upper = _extrapolated((above - 1) / _STEPS, noise, power=1)
        central = _extrapolated((above - below) / (2 * _STEPS), noise / 2, power=2)
        if _agree(lower, upper):
            best = min(lower, upper, key=lambda one: one.error)
            return central if central.error < best.error and _agree(central, best) else best
        return lower if lower.error <= max(_EXACT, _AS_GOOD * upper.error) else upper


def _sampled(factor: ContactFactor, nodes: np.ndarray) -> np.ndarray:
    return np.array([factor(node) for node in nodes.tolist()])


def _last_digit(values: np.ndarray) -> float:
    """The height of the stairs that rounding makes of a function, or 0 if these values show none."""
    rises = np.abs(np.diff(values))
    stairs = rises[(rises > 0) & (rises < _COARSEST_DIGIT)]
    return float(stairs.min()) if stairs.size and (rises == 0).any() else 0.0


def _extrapolated(quotients: np.ndarray, noise: float, power: int) -> Slope:
    """The best entry in Richardson's table of difference quotients, whose errors go as step^power.

    Only some of the steps are short enough to miss the next kink and long enough to beat the `noise`.
    An entry's error is its distance from its neighbours, plus the noise that it has gathered.
    """
    best = Slope(math.nan, math.inf)
    gathered = 1 / _STEPS
    for order in range(1, _ORDERS + 2):
        changes = np.abs(np.diff(quotients))
        distances = np.maximum(changes[:-1], changes[1:])
        values = quotients[1:-1]
        # Near a pole, the slope magnifies the rounding of φ itself.
        rounding = gathered[1:-1] * (noise + _ROUNDING * np.abs(values))
        errors = (distances + rounding) / (1 + np.abs(values))
        k = np.nan_to_num(errors, nan=np.inf).argmin()
        if errors[k] < best.error:
            best = Slope(float(values[k]), float(errors[k]))
        gain = 2.0 ** (power * order)
        quotients = (gain * quotients[1:] - quotients[:-1]) / (gain - 1)
        gathered = (gain * gathered[1:] + gathered[:-1]) / (gain - 1)
    return best


def _agree(first: Slope, second: Slope) -> bool:
    margin = 4 * (first.error + second.error) * (1 + min(abs(first.value), abs(second.value)))
    return abs(first.value - second.value) <= margin


def mean_contact(factor: ContactFactor, packing: float) -> float:
    """The mean of χ from 0 to this packing fraction, by Simpson's rule on panels that are halved.

    The rules of `scipy.integrate.quad` have no nodes at their ends, and miss a jump that lies near one.
    """

    def at(shares: np.ndarray) -> np.ndarray:
        values = _sampled(factor, packing * shares.ravel()).reshape(shares.shape)
        if np.isnan(values).any():
            raise InputError(
                f"Your chi has no value at {packing * shares[np.isnan(values)].max():.3g}, but the "
                "chemical potentials of unequal spheres need it at all lower packing fractions: "
                "define it from 0, where it is 1."
            )
        return values

    starts = _SAMPLES[:-1]
    widths = np.diff(_SAMPLES)
    # A row has χ at the start, the middle and the end of a panel.
    values = at(starts[:, None] + np.outer(widths, [0, 0.5, 1]))
    total = _SAMPLES[0] * values[0, 0]
    while 0 < len(starts) < _MOST_PANELS:
        quarters = at(starts[:, None] + np.outer(widths, [0.25, 0.75]))
        five = np.insert(values, [1, 2], quarters, axis=1)
        coarse = widths * (values @ [1, 4, 1]) / 6
        fine = widths * (five @ [1, 4, 2, 4, 1]) / 12
        rough = np.abs(fine - coarse) > _PANEL_ERROR * (total + fine.sum())
        total += fine[~rough].sum()
        starts = np.concatenate([starts[rough], starts[rough] + widths[rough] / 2])
        widths = np.tile(widths[rough] / 2, 2)
        values = np.concatenate([five[rough, :3], five[rough, 2:]])
    if len(starts):
        raise InputError("Your chi is too rough to be integrated from 0: smooth it.")
    return float(total)
