"""The steady state of the surrogate on a coarse mesh: it chooses the true mesh, and starts on it.

Newton's method follows it from a nearly elastic gas without weight to the full cooling, gravity and
force, and the mesh follows the profiles.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.progress import ProgressBar
from kinetic.walls.boundary import Slab
from kinetic.walls.bulk import Profiles
from kinetic.walls.fitting import MESHES, Fineness, fit_streaming
from kinetic.walls.guess import first_guess, first_share
from kinetic.walls.mesh import turned
from kinetic.walls.newton import Newton
from kinetic.walls.state import ReducedState
from kinetic.walls.surrogate import Surrogate

_STEPS = 120
"""The most steps of the continuation."""
_PARTS = 0.6 ** np.arange(25)
"""The parts of a full step that are tried in turn."""
_STRIDE = 0.8
"""The largest `distance` between profiles over which a step is trusted."""
_ONE_STEP = 0.3
"""The `distance` over which one full step of Newton's method serves."""
_SETTLED = 0.03
"""The forecast ends with a step of this `distance`."""
_MOVED = 0.5
"""Once the profiles have moved by this `distance`, the mesh is fitted to them again."""
_LINEAR = 0.3
"""A value of f that is to fall by more than this share falls exponentially from there on."""
_THIN, _TOP = 0.03, 0.35
"""Where less than the first share of an open bed lies above, a change counts by the second."""
_COLDEST, _THINNEST = 1e-4, 1e-8
"""Shares of the walls' temperature and of the peak density, below which no mesh fits in memory."""


class _Trial(NamedTuple):
    state: ReducedState
    share: float
    """The share of the cooling and of the weight for which it is meant."""


def forecast(surrogate: Surrogate, slab: Slab, bar: ProgressBar) -> ReducedState:
    """The surrogate's steady state in this slab. If a coarse mesh loses the way, a finer one tries."""
    first = MESHES["bed" if slab.open_above else "forecast"]
    for fineness in (first, MESHES["standard"], MESHES["fine"]):
        start = _Trial(first_guess(surrogate, slab, fineness), first_share(surrogate, slab))
        (state, share), arrived = _continued(surrogate, start, fineness, bar)
        if arrived:
            return state
        if _out_of_range(slab, state.profiles):
            break
    density, _, temperature = np.abs(state.profiles)
    cause = "Newton's method finds no way on, so the state may turn back there, or be unstable"
    if _out_of_range(slab, state.profiles):
        cause = (
            f"No mesh holds a gas below {_COLDEST:g} of the walls' temperature, or below "
            f"{_THINNEST:g} of its peak density"
        )
    raise ConvergenceError(
        "No steady state was found between these walls. It was followed from an elastic gas without "
        f"weight to {share:.0%} of the cooling and the weight, where T is down to "
        f"{temperature.min():.2g} and the density runs from {density.min():.1e} to "
        f"{density.max():.3g}. {cause}: try {_easier(slab)} or a larger alpha."
    )


def solved(
    surrogate: Surrogate, guess: ReducedState, bar: ProgressBar
) -> tuple[ReducedState, Newton]:
    """The surrogate's steady state on the mesh of a guess, and a linearisation near it."""
    streaming = guess.streaming
    newton = Newton(surrogate, streaming, guess.reduced)
    state = guess.plus(newton(surrogate(streaming, guess.reduced), guess.missing).change)
    if guess.profiles.distance(state.profiles) < _ONE_STEP:
        return state, newton
    (state, _), _ = _continued(surrogate, _Trial(guess, 1.0), None, bar)
    return state, Newton(surrogate, streaming, state.reduced)


def _continued(
    surrogate: Surrogate, now: _Trial, fineness: Fineness | None, bar: ProgressBar
) -> tuple[_Trial, bool]:
    """The last state on meshes of this fineness, or else on its own, and whether it is the steady one."""
    slab, meshed = now.state.streaming.slab, now.state.profiles
    for _ in range(_STEPS):
        bar.update(text=f"forecast at {now.share:.0%} of the cooling and the weight")
        before, distance = now.state.profiles, _yardstick(now.state)
        for trial in _trials(surrogate, *now):
            after = trial.state.profiles
            if distance(before, after) < _STRIDE:
                now = trial
                break
        else:
            break
        if _out_of_range(slab, after):
            break
        if fineness and distance(meshed, after) > _MOVED:
            streaming = fit_streaming(slab, now.state.streaming.y, after, fineness)
            now = _Trial(now.state.resampled(streaming), now.share)
            meshed = now.state.profiles
        elif now.share == 1 and distance(before, after) < _SETTLED:
            return now, True
    return now, False


def _yardstick(state: ReducedState) -> Callable[[Profiles, Profiles], float]:
    """The distance between profiles near this state. The thin top of an open bed counts for less."""
    if not state.streaming.slab.open_above:
        return Profiles.distance
    bulk = state.weight_above > _THIN

    def distance(first: Profiles, second: Profiles) -> float:
        return max(first.at(bulk).distance(second.at(bulk)), _TOP * first.distance(second))

    return distance


def _easier(slab: Slab) -> str:
    if slab.open_above:
        return "fewer layers"
    drives = {", less gravity": slab.gravity, ", less force": slab.force}
    return "a narrower channel" + "".join(text for text, value in drives.items() if value)


def _out_of_range(slab: Slab, profiles: Profiles) -> bool:
    density, _, temperature = profiles
    hottest = max([slab.kick**2 / 4, *(one.temperature for one in slab.populations)])
    return profiles.physical and bool(
        temperature.min() < _COLDEST * hottest or density.min() < _THINNEST * density.max()
    )


def _trials(surrogate: Surrogate, now: ReducedState, share: float) -> Iterator[_Trial]:
    """Ever shorter steps from this share of the cooling and the weight."""
    streaming, reduced, missing = now.streaming, now.reduced, now.missing
    eased, lighter = surrogate.eased(share), streaming.eased(share)
    newton = Newton(eased, lighter, reduced)
    correction = newton(eased(lighter, reduced), missing).change
    if share < 1:
        onward = newton(surrogate(streaming, reduced), missing).change - correction
        for part in _PARTS:
            yield _Trial(_stepped(now, correction + part * onward), 1 - (1 - part) * (1 - share))
    for part in _PARTS:
        yield _Trial(_stepped(now, part * correction), share)


def _stepped(now: ReducedState, step: Array) -> ReducedState:
    """The step is taken in ln n and in f/n, which keeps a thin atmosphere positive."""
    streaming, reduced = now.streaming, now.reduced
    growth = (step[..., 0] @ streaming.vy.weights / now.profiles.density)[:, None, None]
    reshaping = step - growth * reduced
    moved = reduced + reshaping
    if streaming.slab.open_above:  # Its tail shrinks manyfold, and must not overshoot.
        values = reduced[..., :1]
        falls = np.where(values > 0, -reshaping[..., :1] / values, 0)
        shrunk = reduced * (1 - _LINEAR) * np.exp(np.minimum(_LINEAR - falls, 0))
        moved = np.where(falls > _LINEAR, shrunk, moved)
    moved *= np.exp(growth)
    if streaming.slab.symmetric:
        moved = (moved + turned(moved)) / 2
    return ReducedState(streaming, moved, now.dim)
