"""Restitution that depends on the normal impact speed u, in units of √(T/m) at T = 1.

A law is tabulated once, and all later work reads the table. So a law can be compared, sent to
another process and saved without its code, and a saved result gives back the same gas.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from kinetic import checks
from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.numerics.steppers import integrated

_DEGREE = 4
"""The table is a chain of panels. In each, α is a polynomial in ln u through equally spaced nodes."""
_NODES = np.linspace(0, 1, _DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_SPAN = (-56, 24)
"""The range of ln u that is tabulated, as far as the law is valid."""
_FINE = 1 / 64
"""The step in ln u at which a law is checked, and averaged over impacts."""
_LOG_SPEEDS = np.arange(*_SPAN, _FINE)
_REQUIRED = (1e-4, 100.0)
"""The speeds at which every law must be valid: those of a gas near T = 1."""
_TOLERANCES = (1e-9, 1e-7, 1e-5)
"""The errors of the table that are tried in turn, until it fits in `_MOST_PANELS`."""
_MOST_PANELS = 900
"""A netCDF attribute holds that many. A law with many corners takes a looser tolerance to fit."""
_THINNEST = 2.0**-24
"""The width in ln u to which a jump is located."""
_NARROW_PANEL = 5e-3
"""In ln u. A table has narrower panels only where its law bends sharply, and so may its slope."""
_ROUNDING = 1e-12
_FASTEST = 7.0
"""In standard deviations of u: faster impacts carry 1e-9 of the loss of energy."""
_USUAL, _GENTLE = 1.5, 3.0
"""Within the first of a typical ln u, the loss of a gentle law varies by less than the second."""
_DAMPINGS = (-13.0, 7.0)
"""The range of ln g that is integrated. Beyond it, 1 − α ∝ g and α ∝ g^(−5/3)."""
_CHEBYSHEV_DEGREE = 72
"""The degree of the series in ln g, which then is as good as the integration of one impact."""


class Law:
    """α(u), from its `values` at the `speeds` of a table. Beyond the table it is constant."""

    name = "table"

    def __init__(self, speeds: Array, values: Array) -> None:
        self.speeds, self.values = np.array(speeds, float), np.array(values, float)
        self.speeds.flags.writeable = self.values.flags.writeable = False
        self._key = (self.name, self.speeds.tobytes(), self.values.tobytes())
        panels = np.lib.stride_tricks.sliding_window_view(self.values, _DEGREE + 1)[::_DEGREE]
        self._powers = _TO_POWERS @ (panels - panels[:, :1]).T
        self._powers[-1] = panels[:, 0]
        # The mean of 1 − α² over impacts is a convolution in ln u, and so is smooth for any law.
        ratios = np.exp(_FINE * np.arange(-320, 321))
        weights = ratios**4 * np.exp(-(ratios**2) / 2)
        losses = np.pad(1 - self(np.exp(_LOG_SPEEDS)) ** 2, len(weights) // 2, "edge")
        self._losses = np.correlate(losses, weights / weights.sum())

    def __call__(self, speed: Any) -> Array:
        """The coefficient of restitution at these normal impact speeds."""
        edges = np.log(self.edges)
        x = np.log(np.clip(np.abs(speed), self.speeds[0], self.speeds[-1]))
        panel = np.clip(np.searchsorted(edges, x) - 1, 0, len(edges) - 2)
        x = (x - edges[panel]) / (edges[panel + 1] - edges[panel])
        return np.clip(np.polyval(self._powers[:, panel], x), 0, 1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"<alpha(u) at {len(self.speeds)} speeds, {self.nominal:.6g} at u = 1>"

    @property
    def edges(self) -> Array:
        """The speeds between which the law is smooth."""
        return self.speeds[::_DEGREE]

    @property
    def smooth(self) -> bool:
        """False if there is a jump or a corner, across which quadrature in u converges slowly."""
        widths = np.diff(np.log(self.edges))
        # A corner narrows the panels around it, unless it happens to lie on an edge.
        ends = np.arange(_DEGREE, -1, -1) @ self._powers / widths
        bends = (self._powers[-2] / widths)[1:] - ends[:-1]
        return bool(widths.min() > _NARROW_PANEL and np.abs(bends).max() < _NARROW_PANEL)

    @property
    def nominal(self) -> float:
        """α at u = 1."""
        return float(self(1.0))

    @property
    def attributes(self) -> dict[str, Any]:
        """The law as numbers and text, from which `restored_law` rebuilds it."""
        return {
            "alpha": self.nominal,
            "restitution": self.name,
            "restitution_speeds": self.speeds.copy(),
            "restitution_values": self.values.copy(),
        }

    def effective(self, spread: Array | float) -> Array:
        """The constant α that loses as much energy, if u is Gaussian with this deviation."""
        return np.sqrt(np.clip(1 - np.interp(np.log(spread), _LOG_SPEEDS, self._losses), 0, 1))

    def gentle(self, least: float, most: float) -> bool:
        """Whether all usual impacts lose much the same share, at each deviation of u between these."""
        speeds = np.exp(np.arange(math.log(least) - _USUAL, math.log(most) + _USUAL, _FINE))
        losses = 1 - self(speeds) ** 2
        windows = np.lib.stride_tricks.sliding_window_view(losses, round(2 * _USUAL / _FINE) - 1)
        return bool(np.all(windows.max(axis=1) <= _GENTLE * windows.min(axis=1)))

    def check_reach(self, spread: float) -> None:
        """Raise if impacts of this standard deviation meet speeds at which the law is not valid."""
        low, high = self.speeds[[0, -1]]
        if spread * _FASTEST > high or spread / _FASTEST**2 < low:
            raise InputError(
                f"The gas reaches impact speeds of about {spread:.3g}, but alpha(u) is known to lie "
                f"between 0 and 1 only from u = {low:.3g} to {high:.3g}: give a law that does at all "
                "speeds, with numpy.clip for example, or stay closer to T = 1."
            )


def checked_law(function: Callable[[Array], Any]) -> Law | float:
    """The table of a user's function, or the number if it is the same at all speeds."""
    law = function if isinstance(function, Law) else Law(*tabulate(function))
    return law if np.ptp(law.values) else float(law.values[0])


def restored_law(attributes: Mapping[str, Any]) -> Law:
    """The law that `Law.attributes` describes."""
    if attributes["restitution"] == "viscoelastic":
        return Viscoelastic(attributes["alpha"])
    speeds = np.ravel(attributes.get("restitution_speeds", ()))
    values = np.ravel(attributes.get("restitution_values", ()))
    if len(speeds) == len(values) > _DEGREE and len(speeds) % _DEGREE == 1:
        law = Law(speeds, values)
        if abs(law.nominal - attributes["alpha"]) < 1e-6:
            return law
    raise InputError(
        "This result has lost the table of its alpha(u), or holds that of another run: pass the "
        "result with its own attributes."
    )


def tabulate(function: Callable[[Array], Any]) -> tuple[Array, Array]:
    """Speeds and values: panels are halved until they predict the values between their nodes."""
    span = _valid_span(function)
    for tolerance in _TOLERANCES:
        starts, width = np.arange(*span, 0.5), 0.5
        done: list[Array] = []
        while len(starts) and len(starts) + len(done) <= _MOST_PANELS:
            # A wide panel is tested at many places, or a narrow feature could lie between them.
            gaps = max(round(width / _FINE / _DEGREE), 2)
            places = np.linspace(0, 1, gaps * _DEGREE + 1)
            predict = np.vander(places, _DEGREE + 1) @ _TO_POWERS
            speeds = np.exp(starts[:, None] + width * places)
            values = _sample(function, speeds.ravel())
            _require_valid(speeds.ravel(), values)
            values = np.clip(values, 0, 1).reshape(speeds.shape)
            errors = np.abs(values[:, ::gaps] @ predict.T - values).max(axis=1)
            # A thin panel holds few impacts, so it may err more.
            good = (errors <= tolerance * max(1, 0.02 / width)) | (width <= _THINNEST)
            done += list(np.stack([speeds[good, ::gaps], values[good, ::gaps]], axis=1))
            width /= 2
            starts = np.concatenate([starts[~good], starts[~good] + width])
        if not len(starts):
            panels = np.array(sorted(done, key=lambda panel: panel[0, 0]))
            speeds, values = (np.append(x[:, :-1], x[-1, -1]) for x in panels.swapaxes(0, 1))
            return speeds, values
    raise InputError(
        "alpha(u) is too rough to tabulate: give a function without noise, and with fewer jumps."
    )


def _valid_span(function: Callable[[Array], Any]) -> tuple[float, float]:
    """The range of ln u around 0, in whole panels, over which the law lies in [0, 1]."""
    speeds = np.exp(_LOG_SPEEDS)
    values = _sample(function, speeds)
    required = (speeds > _REQUIRED[0]) & (speeds < _REQUIRED[1])
    _require_valid(speeds[required], values[required])
    bad = _LOG_SPEEDS[~_valid(values)]
    low, high = bad[bad < 0].max(initial=_SPAN[0] - 0.5), bad[bad > 0].min(initial=_SPAN[1] + 0.5)
    return np.floor(2 * low + 1) / 2, np.ceil(2 * high - 1) / 2


def _sample(function: Callable[[Array], Any], speeds: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            try:
                values = function(speeds.copy())
            except (TypeError, ValueError):  # It was written for one number at a time.
                values = [function(speed) for speed in speeds]
        values = checks.magnitude("alpha", values)
        values = np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        if values.dtype.kind not in "fiu" or values.shape not in ((), speeds.shape):
            raise TypeError(f"it returned {values.dtype} of shape {values.shape}")
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(
            "alpha must be a function that takes an array of impact speeds, from "
            f"{speeds.min():.0e} to {speeds.max():.0e}, and returns one real number for each ({error})."
        ) from error
    return np.broadcast_to(values, speeds.shape).astype(float)


def _valid(values: Array) -> Array:
    return (values >= -_ROUNDING) & (values <= 1 + _ROUNDING)


def _require_valid(speeds: Array, values: Array) -> None:
    if len(bad := np.flatnonzero(~_valid(values))):
        nearest = bad[np.argmin(np.abs(np.log(speeds[bad])))]
        raise InputError(
            f"alpha(u) must lie between 0 and 1, but it is {values[nearest]:.6g} at the impact speed "
            f"{speeds[nearest]:.3g}: give a law that does, with numpy.clip for example."
        )


class Viscoelastic(Law):
    """The restitution of viscoelastic spheres that have `alpha` at an impact speed of 1.

    The damped Hertz contact x″ + γ√x x′ + x^(3/2) = 0 starts at x = 0 with x′ = u, and ends when the
    force vanishes; α is then −x′/u. It depends on the damping g = γu^(1/5) alone, and holds at all
    speeds: 1 − α grows as u^(1/5) at low ones, and α falls as u^(−1/3) at high ones.
    """

    name = "viscoelastic"

    def __init__(self, alpha: float) -> None:
        self.alpha = checks.number("alpha", alpha)
        if not 0 < self.alpha <= 1:
            raise InputError(
                "Viscoelastic takes the restitution at an impact speed of 1, above 0 and at most 1, "
                f"not {self.alpha:g}."
            )
        self.damping = _damping(self.alpha)
        """γ."""
        super().__init__(*tabulate(lambda speed: _restitution(self.damping * speed**0.2)))

    def __repr__(self) -> str:
        return f"Viscoelastic({self.alpha!r})"

    @property
    def nominal(self) -> float:
        return self.alpha


def _restitution(damping: Array) -> Array:
    return 1 / (1 + np.exp(_log_odds(np.log(damping))))


def _damping(alpha: float) -> float:
    from scipy.optimize import brentq

    if alpha == 1:
        return 0.0
    odds = math.log((1 - alpha) / alpha)
    return math.exp(brentq(lambda x: _log_odds(x) - odds, -50, 500, xtol=1e-14))


def _log_odds(x: Array) -> Array:
    """ln[(1 − α)/α] at ln g = x. It is smooth, and straight at both ends."""
    low, high = _DAMPINGS
    beyond = np.minimum(x - low, 0) + 5 / 3 * np.maximum(x - high, 0)
    return _interpolant()(np.clip(x, low, high)) + beyond


@cache
def _interpolant() -> Chebyshev:
    contact = np.vectorize(_contact)
    return Chebyshev.interpolate(lambda x: contact(np.exp(x)), _CHEBYSHEV_DEGREE, _DAMPINGS)


def _contact(damping: float) -> float:
    """ln[(1 − α)/α] of one impact at unit speed, in the variable s = √t that makes it smooth."""

    def slope(s: float, state: Array) -> list[float]:
        x, v, _ = state.tolist()
        root = 2 * s * math.sqrt(max(x, 0))
        return [2 * s * v, -root * (damping * v + x), root * v * v]

    def force(_: float, state: Array) -> float:
        return damping * state[1] + state[0]

    force.terminal = True  # type: ignore[attr-defined]
    path = integrated(slope, (0, 3), [0, 1, 0], "DOP853", events=force, rtol=1e-10, atol=1e-14)
    x, v, heat = path.y[:, -1]
    # The energy that is lost, as heat and in the dent, gives 1 − α without cancellation.
    alpha, lost = -v if damping < 1 else x / damping, 2 * damping * heat + 0.8 * max(x, 0) ** 2.5
    return math.log(lost / ((1 + alpha) * alpha))
