"""The steady state of the surrogate on a coarse mesh: it chooses the true mesh, and starts on it.

Newton's method follows it from a nearly elastic gas to the full cooling, force and, in a channel,
gravity. The mesh follows the profiles.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.progress import ProgressBar
from kinetic.walls.boundary import Container, Slab
from kinetic.walls.bulk import Profiles, distance
from kinetic.walls.fineness import MESHES
from kinetic.walls.fitting import refitted
from kinetic.walls.guess import first_guess, first_share
from kinetic.walls.mesh import turned
from kinetic.walls.newton import Newton
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.streaming import Streaming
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
    state: GasState
    share: float
    """The strength of the cooling, the force and the gravity of a channel, as a share of the true ones."""


def forecast(surrogate: Surrogate, container: Container, bar: ProgressBar) -> GasState:
    """The surrogate's steady state. If a coarse mesh loses the way, a finer one tries."""
    slab = container.slab
    first = MESHES["bed" if slab.is_bed else "forecast"]
    for fineness in (first, MESHES["standard"], MESHES["fine"]):
        guess = first_guess(surrogate, container, fineness)
        start = _Trial(guess, first_share(surrogate, container))
        refit = partial(refitted, container, fineness=fineness)
        (state, share), arrived = _continued(surrogate, start, refit, bar)
        if arrived:
            return state
        if _out_of_range(state):
            break
    cause = "Newton's method finds no way on, so the state may turn back there, or be unstable"
    if _out_of_range(state):
        cause = (
            f"No mesh holds a gas below {_COLDEST:g} of the walls' temperature, or below "
            f"{_THINNEST:g} of its peak density"
        )
    way = f"without weight to {share:.0%} of the cooling and the weight"
    if slab.is_bed:  # It has its whole weight from the start.
        way = f"to {share:.0%} of the cooling"
    raise ConvergenceError(
        "No steady state was found between these walls. It was followed from an elastic gas "
        f"{way}, where {_extremes(container, state)}. "
        f"{cause}: try {_easier(slab)} or a larger alpha."
    )


def solved(surrogate: Surrogate, guess: GasState, bar: ProgressBar) -> tuple[GasState, Newton]:
    """The surrogate's steady state on the mesh of a guess, and a linearisation near it. If Newton's
    method does not arrive, its last state serves, since it is only a start for the true gas."""
    newton = Newton(surrogate, guess)
    state = guess.plus(newton.change(surrogate(guess), guess.missing))
    if distance(guess.profiles, state.profiles) < _ONE_STEP:
        return state, newton
    last, _ = _continued(surrogate, _Trial(guess, share=1.0), refit=None, bar=bar)
    return last.state, Newton(surrogate, last.state)


def _continued(
    surrogate: Surrogate,
    now: _Trial,
    refit: Callable[[GasState], list[Streaming]] | None,
    bar: ProgressBar,
) -> tuple[_Trial, bool]:
    """The last state on the meshes that `refit` gives, or on its own, and whether it is the steady one."""
    meshed = now.state
    for _ in range(_STEPS):
        bar.update(text=f"forecast at {now.share:.0%} of the cooling")
        before = now.state
        apart = _yardstick(now.state)
        trials = _trials(surrogate, now.state, now.share)
        accepted = next((trial for trial in trials if apart(before, trial.state) < _STRIDE), None)
        if accepted is None:
            break
        now = accepted
        if _out_of_range(now.state):
            break
        if refit and apart(meshed, now.state) > _MOVED:
            meshed = now.state.resampled(refit(now.state))
            now = _Trial(meshed, now.share)
        elif now.share == 1 and apart(before, now.state) < _SETTLED:
            return now, True
    return now, False


def _yardstick(state: GasState) -> Callable[[GasState, GasState], float]:
    """The distance between states near this one. The thin top of an open mesh counts for less."""
    bulks = [one.weight_above > _THIN for one in state]

    def in_bulk(near: GasState) -> list[Profiles]:
        return [own.at(bulk) for own, bulk in zip(near.profiles, bulks, strict=True)]

    def apart(first: GasState, second: GasState) -> float:
        everywhere = distance(first.profiles, second.profiles)
        return max(distance(in_bulk(first), in_bulk(second)), _TOP * everywhere)

    return apart


def _extremes(container: Container, state: GasState) -> str:
    """In words, how cold the gas is and how uneven its most uneven species."""
    masses = container.gas.masses
    sizes = [np.abs(one) for one in state.profiles]
    coldest = min(mass * one[2].min() for mass, one in zip(masses, sizes, strict=True))
    s = int(np.argmin([density.min() / density.max() for density, _, _ in sizes]))
    whose = f" of species {s + 1}" if len(masses) > 1 else ""
    density, _, _ = sizes[s]
    return (
        f"T is down to {coldest:.2g} and the density{whose} runs from {density.min():.1e} to "
        f"{density.max():.3g}"
    )


def _easier(slab: Slab) -> str:
    if slab.is_bed:
        return "fewer layers"
    drives = {", less gravity": slab.gravity, ", less force": slab.force}
    return "a narrower channel" + "".join(text for text, value in drives.items() if value)


def _out_of_range(state: GasState) -> bool:
    for one in state:
        slab = one.streaming.slab
        density, _, temperature = one.profiles
        hottest = max([slab.kick**2 / 4, *(wall.temperature for wall in slab.populations)])
        too_cold = temperature.min() < _COLDEST * hottest
        if one.profiles.physical and (too_cold or density.min() < _THINNEST * density.max()):
            return True
    return False


def _trials(surrogate: Surrogate, now: GasState, share: float) -> Iterator[_Trial]:
    """Ever shorter steps from this share of the cooling and the weight."""
    eased = surrogate.eased(share)
    missing = now.missing
    lighter = GasState([replace(one, streaming=one.streaming.eased(share)) for one in now])
    newton = Newton(eased, lighter)
    corrections = newton.change(eased(lighter), missing)
    if share < 1:
        whole_way = newton.change(surrogate(now), missing)
        for part in _PARTS:
            pairs = zip(corrections, whole_way, strict=True)
            steps = [near + part * (far - near) for near, far in pairs]
            yield _Trial(GasState([*map(_stepped, now, steps)]), 1 - (1 - part) * (1 - share))
    for part in _PARTS:
        steps = [part * correction for correction in corrections]
        yield _Trial(GasState([*map(_stepped, now, steps)]), share)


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
