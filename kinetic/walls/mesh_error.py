"""The error of the mesh in y and v_y, measured from a solution, and the mesh that would remove it.

A solution r, in its reduced form, obeys S(r) + D = 0 on its mesh. S is the surrogate's equation, and D
is whatever the true term adds to that, which is smooth. On a finer mesh, with I the interpolation onto
it, the same source D = −S(r) gives the solution I r + e, where by Newton's method

    −S′ e = S(I r) − I S(r).

So e is the error of r. The right-hand side is the error of truncation, and the part of it that only the
finer polynomials of one element or panel can hold shows how much of e that element or panel causes.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from kinetic.errors import TooLargeError
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.variables import AT_WALLS
from kinetic.walls.bulk import distance
from kinetic.walls.newton import Block, Newton
from kinetic.walls.norm import ErrorNorm, Goal, Records, Shares, reduced_records
from kinetic.walls.state import GasState
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Surrogate

_Part = list[Array]
"""A part of the error of truncation, with an array for each species."""
_CORNER = 1 / 8
"""The finer mesh cuts this share off the elements at the walls, and off the panels at v_y = 0."""
_FARTHER = 1.2
"""The finer mesh reaches this much farther in v_y."""
_SAFETY = 1.3
"""The finer mesh has an error of its own."""
_ECHO, _ECHO_DEPTH = 5.0, 0.5
"""A floor that reflects sends the jump of f back up to the lid, where an error falls only as the root
of the mesh's spacing. This is the safety factor at the lid. Half of it holds down to a fall of so many T,
where the error changes its sign from mesh to mesh."""
_FAINT = 3.0
"""An echo of less than so many bounds causes no error that counts."""
_HOPELESS = 8.0
"""No mesh is refined for an error there of so many bounds."""
_GRADING = 4.0
"""The ratio of neighbouring intervals towards a corner, each of which removes as much of its error."""
_CONVERGENCE = 3
"""Elsewhere an error falls at least with this power of the interval."""
_STALE = 0.5
"""The `distance` over which a linearisation serves."""
_ROUNDS, _AIM, _STALLED = 4, 0.7, 0.75
"""A mesh is refined so often at most, each time for this share of the error that is allowed, and no
further once a round leaves this share of its error."""
_MOST_NODES = 30_000
"""A larger product of the nodes in y and in v_y would take minutes."""
_MOST_CUTS = 3
"""An interval is cut no more often at once."""


def truncation(surrogate: Surrogate, state: GasState, moved: GasState) -> list[Array]:
    """S(I r) − I S(r), for the `state` r and the same f `moved` to another mesh."""
    pairs = zip(state, surrogate(state), strict=True)
    rates = GasState([replace(one, reduced=rate) for one, rate in pairs]).resampled(
        moved.streamings
    )
    return [fine - coarse.reduced for fine, coarse in zip(surrogate(moved), rates, strict=True)]


def finer_elements(y: Panels) -> Panels:
    """One more node in each element, and a thinner element at each end."""
    last = len(y.edges) - 2
    return y.split({0: [_CORNER], last: [1 - _CORNER]}, y.order + 1)


def finer_panels(vy: Panels) -> Panels:
    """One more node in each panel, a narrower panel on each side of 0, and one more at each end."""
    speeds = vy.upper_half().split({0: [_CORNER]}, vy.order + 1)
    return speeds.extended(_FARTHER * speeds.edges[-1]).mirrored()


class MeshError:
    """The error of one solution. It may reuse the linearisation of an `earlier` one on the same mesh."""

    def __init__(
        self, surrogate: Surrogate, state: GasState, goal: Goal, earlier: "MeshError | None" = None
    ) -> None:
        self.surrogate, self.state, self.goal = surrogate, state, goal
        if earlier and distance(earlier.state.profiles, state.profiles) < _STALE:
            self._newton: Newton = earlier._newton
            moved = state.resampled(self._newton.streamings)
        else:
            y = finer_elements(state.y)
            moved = state.resampled([one.on(y, finer_panels(one.vy)) for one in state.streamings])
            self._newton = Newton(surrogate, moved)
        self._moved = moved
        self._truncation = truncation(surrogate, state, moved)
        self._records = reduced_records(goal.gas, state)
        self._gauge = ErrorNorm(goal, self._records, state)
        self._echoes = [_echo(block) for block in self._newton.species]
        better = self._corrected(self._newton.change(self._truncation))
        self.shares = self.curable = self._shares(self._records, better, _ECHO)
        """The errors of all quantities, and those that a finer mesh can remove."""
        self.incurable = False
        """Whether a part of the error is incurable, because the jump of f returns to the lid too
        strongly."""
        if max(self.shares.values()) > _HOPELESS or (earlier and earlier.incurable):
            self.curable = self._shares(self._records, better, 0.0)
            self.incurable = self.curable != self.shares

    @property
    def size(self) -> float:
        """The largest error that a finer mesh can remove, as a share of its bound."""
        return max(self.curable.values())

    def refined(self, target: float) -> list[Streaming]:
        """The meshes on which the error should be about the `target`."""
        in_y, in_vy = self._parts()
        changes = self._newton.changes([*in_y, *chain(*in_vy)])
        echo = 0.0 if self.incurable else _ECHO
        unchanged = self._corrected([0 * one for one in self._truncation])
        parts = [self._shares(unchanged, self._corrected(change), echo) for change in changes]
        sizes = np.array([max(part.values()) for part in parts])
        # The parts act at different places, so the whole is less than their sum.
        allowed = target * min(sizes.max() / self.size, 1.0) / 2
        excess = np.nan_to_num(sizes / allowed, nan=2.0, posinf=1e3)
        ends = np.cumsum([len(one) for one in (in_y, *in_vy[:-1])])
        of_elements, *of_panels = np.split(excess, ends)
        y = _cut_elements(self.state, of_elements)
        pairs = zip(self.state.streamings, of_panels, strict=True)
        return [one.on(y, _cut_panels(one.vy, own)) for one, own in pairs]

    def _corrected(self, errors: Sequence[Array]) -> Records:
        """The quantities at the nodes of the mesh, once these errors are removed on the finer one."""
        return reduced_records(self.goal.gas, self._moved.plus(errors), self.state.y)

    def _shares(self, records: Records, better: Records, echo: float) -> Shares:
        """The errors that two records show. `echo` is the safety factor where the jump returns."""
        found = self._gauge.errors(records, better)
        for s, (one, errors) in enumerate(zip(self.state, found.species, strict=True)):
            if self._echoes[s] > _FAINT * self.goal.promise.low:
                y = one.streaming.y
                falls = one.streaming.slab.gravity * (y.edges[-1] - y.nodes)
                near = falls < _ECHO_DEPTH * one.profiles.temperature[-1]
                for name in errors:
                    if "y" in records.species[s][name][0]:
                        errors[name][near] *= echo / _SAFETY / 2
                for name in AT_WALLS:
                    errors[name][1] *= echo / _SAFETY
        return found.largest(_SAFETY)

    def _parts(self) -> tuple[list[_Part], list[list[_Part]]]:
        """The truncation of each element, and for each species that of each pair of panels at ±v_y.

        The last part of a species is what lies beyond its panels.
        """
        nothing = [0 * one for one in self._truncation]
        beyond_y, elements, in_vy = [], [], []
        for s, coarse in enumerate(self.state.streamings):
            fine = self._moved.streamings[s]
            whole = self._truncation[s]
            held_in_y = np.tensordot(fine.y.projection(coarse.y), whole, 1)
            beyond_y.append(whole - held_in_y)
            element = coarse.y.edges.searchsorted(fine.y.nodes) - 1
            elements.append(np.minimum(element, element[::-1]) if fine.slab.symmetric else element)

            beyond_vy = held_in_y - fine.vy.projection(coarse.vy) @ held_in_y
            panel = coarse.vy.upper_half().edges.searchsorted(np.abs(fine.vy.nodes)) - 1
            own = [beyond_vy * (panel == k)[:, None] for k in range(panel.max() + 1)]
            in_vy.append([[*nothing[:s], part, *nothing[s + 1 :]] for part in own])
        in_y = [
            [
                one * (element == k)[:, None, None]
                for one, element in zip(beyond_y, elements, strict=True)
            ]
            for k in range(max(element.max() for element in elements) + 1)
        ]
        return in_y, in_vy


def _echo(block: Block) -> float:
    """The share of the jump at the lid that comes back there, after a fall and a bounce."""
    y, slab = block.streaming.y, block.streaming.slab
    if not slab.falling_jump or slab.lower.reflected_jump(1.0) is None:
        return 0.0
    speeds = np.sqrt(2 * slab.gravity * (y.edges[-1] - y.nodes))
    collisions = y.weights @ (block.loss.min(axis=1) / speeds)
    return (1 - slab.lower.accommodation) * float(np.exp(-2 * collisions))


def adapted(
    error: MeshError, share: float, check: Callable[[Sequence[Streaming]], None]
) -> MeshError:
    """The error on the first finer mesh that brings it within this share, or else on the best one.

    `check` raises for a mesh that does not fit into memory.
    """
    surrogate = error.surrogate
    for _ in range(_ROUNDS):
        if not share < error.size < np.inf:
            break
        streamings = error.refined(_AIM * share)
        try:
            check(streamings)
        except TooLargeError:
            break
        if max(len(one.y) * len(one.vy) for one in streamings) > _MOST_NODES:
            break
        moved = error.state.resampled(streamings)
        newton = Newton(surrogate, moved)
        state = moved.plus(newton.change(truncation(surrogate, error.state, moved)))
        before = error
        after = MeshError(surrogate, state, error.goal)
        if after.size < before.size:
            error = after
        if after.size > _STALLED * before.size:
            break
    return error


def _cut_elements(state: GasState, excess: Array) -> Panels:
    """The elements in y, cut as their errors ask. Those are given as multiples of the allowed one."""
    count = len(state.y.edges) - 1
    slab = next(one.slab for one in state.streamings if len(one.y) == len(state.y))
    if slab.symmetric:
        excess = np.append(excess, excess[: count // 2][::-1])
    ends = zip((0, count - 1), slab.walls, strict=True)
    corners = {k: side for side, (k, wall) in enumerate(ends) if wall.jumps}
    return state.y.split({k: _cuts(one, corners.get(k)) for k, one in enumerate(excess)})


def _cut_panels(vy: Panels, excess: Array) -> Panels:
    """The panels of v_y, cut and extended as the errors of each pair and of what lies beyond ask."""
    *inside, beyond = excess
    speeds = vy.upper_half().split(
        {k: _cuts(one, None if k else 0) for k, one in enumerate(inside)}
    )
    if beyond > 1:
        speeds = speeds.extended(_FARTHER * speeds.edges[-1])
    return speeds.mirrored()


def _cuts(excess: float, corner: int | None) -> Array:
    """Where to cut an interval whose error is this multiple of the allowed one, as shares of it.

    If f is singular at its `corner`, which is 0 or 1, the cuts close in on that end.
    """
    if excess <= 1:
        return np.empty(0)
    if corner is None:
        pieces = min(int(np.ceil(excess ** (1 / _CONVERGENCE))), _MOST_CUTS + 1)
        return np.arange(1, pieces) / pieces
    count = min(int(np.ceil(np.log(excess) / np.log(_GRADING))), _MOST_CUTS)
    return np.abs(corner - _GRADING ** -np.arange(1.0, count + 1))
