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
from numpy.typing import ArrayLike

from kinetic import checks
from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.numerics.steppers import integrated

_DEGREE = 4
"""The table is a chain of panels. In each, α is a polynomial in ln u through equally spaced nodes."""
_NODES = np.linspace(0, 1, _DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_LOWEST, _HIGHEST = -56, 24
"""The range of ln u that is tabulated, as far as the law is valid."""
_FINE = 1 / 64
"""The step in ln u at which a law is checked, and averaged over impacts."""
_LOG_SPEEDS = np.arange(_LOWEST, _HIGHEST, _FINE)
_REQUIRED_FROM, _REQUIRED_TO = 1e-4, 100.0
"""The speeds at which every law must be valid: those of a gas near T = 1."""
_TOLERANCES = (1e-9, 1e-7, 1e-5)
"""The errors of the table that are tried in turn, until it fits in `_MOST_PANELS`."""
_MOST_PANELS = 900
"""A netCDF attribute holds that many. A law with many corners takes a looser tolerance to fit."""
_THINNEST = 2.0**-24
"""The width in ln u to which a jump is located."""
_NARROW_PANEL = 5e-3
"""A table has panels narrower than this in ln u only where its law bends sharply, as its slope may."""
_ROUNDING = 1e-12
_FASTEST = 7.0
"""Impacts faster than so many standard deviations of u carry 1e-9 of the loss of energy."""
_USUAL = 1.5
"""The usual impacts lie within this distance of a typical ln u."""
_GENTLE = 3.0
"""Over the usual impacts, the loss 1 − α² of a gentle law varies by less than this factor."""
_AVERAGED_STEPS = 320
"""The mean over impacts takes so many steps `_FINE` to each side of their standard deviation."""
_WIDEST_PANEL = 0.5
"""The table starts from panels of this width in ln u, and halves them."""
_THIN_PANEL = 0.02
"""A panel that is thinner in ln u holds few impacts, so it may err more in proportion."""
_SAME_LAW = 1e-6
"""A table that is read from a result must give its recorded α at u = 1 this closely."""
_DAMPINGS = (-13.0, 7.0)
"""The range of ln g that is integrated. Beyond it, 1 − α ∝ g and α ∝ g^(−5/3)."""
_CHEBYSHEV_DEGREE = 72
"""The degree of the series in ln g, which then is as good as the integration of one impact."""


class Law:
    """α(u), from its `values` at the `speeds` of a table. Beyond the table it is constant."""

    name = "table"

    def __init__(self, speeds: Array, values: Array) -> None:
        self.speeds = np.array(speeds, float)
        self.values = np.array(values, float)
        self.speeds.flags.writeable = self.values.flags.writeable = False
        self._key = (self.name, self.speeds.tobytes(), self.values.tobytes())
        panels = np.lib.stride_tricks.sliding_window_view(self.values, _DEGREE + 1)[::_DEGREE]
        # The coefficients of each panel's polynomial, indexed [falling power, panel].
        self._powers = _TO_POWERS @ (panels - panels[:, :1]).T
        self._powers[-1] = panels[:, 0]
        # The mean of 1 − α² over impacts is a convolution in ln u, and so is smooth for any law.
        ratios = np.exp(_FINE * np.arange(-_AVERAGED_STEPS, _AVERAGED_STEPS + 1))
        weights = ratios**4 * np.exp(-(ratios**2) / 2)
        losses = np.pad(1 - self(np.exp(_LOG_SPEEDS)) ** 2, len(weights) // 2, "edge")
        self._losses = np.correlate(losses, weights / weights.sum())

    def __call__(self, speed: ArrayLike) -> Array:
        """The coefficient of restitution at the given impact speeds.

        Parameters
        ----------
        speed : float or array_like
            The normal impact speeds u, in units of √(T/m) at T = 1. Their sign does not matter.

        Returns
        -------
        float or ndarray
            α at each speed.
        """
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
        """The constant α with which a Maxwellian gas would lose as much energy as with this law.

        Parameters
        ----------
        spread : float or ndarray
            The standard deviation of the normal relative velocity, which is √(2T/m) in a single gas.

        Returns
        -------
        float or ndarray
            That α, for each `spread`.
        """
        return np.sqrt(np.clip(1 - np.interp(np.log(spread), _LOG_SPEEDS, self._losses), 0, 1))

    def gentle(self, least: float, most: float) -> bool:
        """Whether all usual impacts lose much the same share of their energy, in a range of states.

        Parameters
        ----------
        least, most : float
            The range of the standard deviation of the normal relative velocity.

        Returns
        -------
        bool
            True if, around each speed in that range, 1 − α² varies by no more than a factor of 3
            while ln u varies by ±1.5.
        """
        speeds = np.exp(np.arange(math.log(least) - _USUAL, math.log(most) + _USUAL, _FINE))
        losses = 1 - self(speeds) ** 2
        windows = np.lib.stride_tricks.sliding_window_view(losses, round(2 * _USUAL / _FINE) - 1)
        return bool(np.all(windows.max(axis=1) <= _GENTLE * windows.min(axis=1)))

    def check_reach(self, spread: float) -> None:
        """Refuse a state whose impacts have speeds at which the law is not known to be valid.

        Parameters
        ----------
        spread : float
            The standard deviation of the normal relative velocity.

        Raises
        ------
        InputError
            If the table does not reach from `spread`/49 to 7 times `spread`.
        """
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
        if abs(law.nominal - attributes["alpha"]) < _SAME_LAW:
            return law
    raise InputError(
        "This result has lost the table of its alpha(u), or holds that of another run: pass the "
        "result with its own attributes."
    )


def tabulate(function: Callable[[Array], Any]) -> tuple[Array, Array]:
    """Speeds and values: panels are halved until they predict the values between their nodes."""
    span = _valid_span(function)
    for tolerance in _TOLERANCES:
        width = _WIDEST_PANEL
        starts = np.arange(*span, width)
        done: list[Array] = []  # Each is a row of speeds over a row of values.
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
            good = (errors <= tolerance * max(1, _THIN_PANEL / width)) | (width <= _THINNEST)
            done += list(np.stack([speeds[good, ::gaps], values[good, ::gaps]], axis=1))
            width /= 2
            starts = np.concatenate([starts[~good], starts[~good] + width])
        if not len(starts):
            panels = np.array(sorted(done, key=lambda panel: panel[0, 0]))
            return _chained(panels[:, 0]), _chained(panels[:, 1])
    raise InputError(
        "alpha(u) is too rough to tabulate: give a function without noise, and with fewer jumps."
    )


def _chained(panels: Array) -> Array:
    """The entries of an array [panel, node] in one row, in which neighbours share their end."""
    return np.append(panels[:, :-1], panels[-1, -1])


def _valid_span(function: Callable[[Array], Any]) -> tuple[float, float]:
    """The range of ln u around 0, in whole panels, over which the law lies in [0, 1]."""
    speeds = np.exp(_LOG_SPEEDS)
    values = _sample(function, speeds)
    required = (speeds > _REQUIRED_FROM) & (speeds < _REQUIRED_TO)
    _require_valid(speeds[required], values[required])
    bad = _LOG_SPEEDS[~_valid(values)]
    width = _WIDEST_PANEL
    low = bad[bad < 0].max(initial=_LOWEST - width)
    high = bad[bad > 0].min(initial=_HIGHEST + width)
    return np.floor(low / width + 1) * width, np.ceil(high / width - 1) * width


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
    bad = np.flatnonzero(~_valid(values))
    if len(bad):
        nearest = bad[np.argmin(np.abs(np.log(speeds[bad])))]
        raise InputError(
            f"alpha(u) must lie between 0 and 1, but it is {values[nearest]:.6g} at the impact speed "
            f"{speeds[nearest]:.3g}: give a law that does, with numpy.clip for example."
        )


class Viscoelastic(Law):
    """The coefficient of restitution of viscoelastic spheres, as a function of the impact speed.

    Give it to `IHS` as its ``alpha``, or call it with normal impact speeds u. These are in units of
    √(T/m) at T = 1.

    Parameters
    ----------
    alpha : float
        The coefficient of restitution at u = 1, above 0 and at most 1.

    Attributes
    ----------
    damping : float
        The γ of the Notes that gives this `alpha`.
    nominal : float
        α at u = 1, which is `alpha`.
    speeds, values : ndarray
        The table of u and α, which is interpolated to 1e-9. Beyond it α is constant.
    edges : ndarray
        The speeds between which the interpolation is one polynomial in ln u.
    smooth : bool
        Whether the table has neither a jump nor a corner.
    name : str
        The name of the law in files and on the command line.
    attributes : dict
        The law as the numbers and the text that a result records.

    Raises
    ------
    InputError
        If `alpha` is out of range.

    Notes
    -----
    The overlap x of the spheres obeys the equation of the damped Hertz contact::

        x″ + γ √x x′ + x^(3/2) = 0.

    It starts at x = 0 with x′ = u, and the contact ends when the force vanishes. Then α = −x′/u.
    This depends on γu^(1/5) alone, and holds at all speeds: 1 − α grows as u^(1/5) at low ones, and
    α falls as u^(−1/3) at high ones. So a free gas cools as T ∝ t^(−5/3) in the end.

    Examples
    --------
    >>> import kinetic as kn
    >>> law = kn.Viscoelastic(0.9)
    >>> law([0.01, 1, 100]).round(2).tolist()
    [0.96, 0.9, 0.77]
    >>> gas = kn.IHS(law)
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
        """The state is the overlap x, its speed v, and the heat so far over the damping."""
        x, v, _ = state.tolist()
        root = 2 * s * math.sqrt(max(x, 0))
        return [2 * s * v, -root * (damping * v + x), root * v * v]

    def force(_: float, state: Array) -> float:
        x, v, _heat = state
        return damping * v + x

    force.terminal = True  # type: ignore[attr-defined]
    path = integrated(slope, (0, 3), [0, 1, 0], "DOP853", events=force, rtol=1e-10, atol=1e-14)
    x, v, heat = path.y[:, -1]
    # The force vanishes at the end, so −v = x/damping. The larger of −v and x has more digits.
    alpha = -v if damping < 1 else x / damping
    # The energy that is lost, as heat and in the dent, gives 1 − α without cancellation.
    lost = 2 * damping * heat + 4 / 5 * max(x, 0) ** 2.5
    return math.log(lost / ((1 + alpha) * alpha))
