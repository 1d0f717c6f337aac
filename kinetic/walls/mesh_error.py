"""The error of the mesh in y and v_y, measured from a solution, and the mesh that would remove it.

A solution r, in its reduced form, obeys S(r) + D = 0 on its mesh. S is the surrogate's equation, and D
is whatever the true term adds to that, which is smooth. On a finer mesh, with I the interpolation onto
it, the same source D = −S(r) gives the solution I r + e, where by Newton's method

    −S′ e = S(I r) − I S(r).

So e is the error of r. The right-hand side is the error of truncation, and the part of it that only the
finer polynomials of one element or panel can hold shows how much of e that element or panel causes.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from kinetic.errors import TooLargeError
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.variables import Record
from kinetic.walls.gauge import Gauge, Goal, Shares, largest, reduced_record
from kinetic.walls.newton import Newton
from kinetic.walls.state import ReducedState
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Surrogate

_CORNER = 1 / 8
"""The finer mesh cuts this share off the elements at the walls, and off the panels at v_y = 0."""
_FARTHER = 1.2
"""It reaches this much farther in v_y."""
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


def truncation(surrogate: Surrogate, state: ReducedState, moved: ReducedState) -> Array:
    """S(I r) − I S(r), for the `state` r and the same f `moved` to another mesh."""
    rate = replace(state, reduced=surrogate(state.streaming, state.reduced))
    return surrogate(moved.streaming, moved.reduced) - rate.resampled(moved.streaming).reduced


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
        self,
        surrogate: Surrogate,
        state: ReducedState,
        goal: Goal,
        earlier: "MeshError | None" = None,
    ) -> None:
        self.surrogate, self.state, self.goal = surrogate, state, goal
        coarse = state.streaming
        if earlier and earlier.state.profiles.distance(state.profiles) < _STALE:
            self._newton: Newton = earlier._newton
            moved = state.resampled(self._newton.streaming)
        else:
            fine = Streaming(coarse.slab, finer_elements(coarse.y), finer_panels(coarse.vy))
            moved = state.resampled(fine)
            self._newton = Newton(surrogate, fine, moved.reduced)
        self._moved, self._truncation = moved, truncation(surrogate, state, moved)
        self._record = reduced_record(coarse, state.reduced, state.dim)
        self._gauge = Gauge(goal, self._record)
        better = self._corrected(self._newton(self._truncation, 0.0).change)
        self.shares = self.curable = self._shares(self._record, better, _ECHO)
        """The errors of all quantities, and those that a finer mesh can remove."""
        self.echoes = False
        """Whether the two differ, because the jump of f returns to the lid too strongly."""
        if max(self.shares.values()) > _HOPELESS or (earlier and earlier.echoes):
            self.curable = self._shares(self._record, better, 0.0)
            self.echoes = self.curable != self.shares

    @property
    def size(self) -> float:
        """The largest error that a finer mesh can remove, as a share of its bound."""
        return max(self.curable.values())

    def refined(self, target: float) -> Streaming:
        """The mesh on which the error should be about the `target`."""
        coarse = self.state.streaming
        y, speeds = coarse.y, coarse.vy.upper_half()
        elements = len(y.edges) - 1
        changes = self._newton.changes(list(self._parts()))
        echo = 0.0 if self.echoes else _ECHO
        unchanged = self._corrected(np.zeros_like(self._truncation))
        parts = [self._shares(unchanged, self._corrected(change), echo) for change in changes]
        sizes = np.array([max(part.values()) for part in parts])
        # The parts act at different places, so the whole is less than their sum.
        allowed = target * min(sizes.max() / self.size, 1.0) / 2
        excess = np.nan_to_num(sizes / allowed, nan=2.0, posinf=1e3)
        in_y, in_vy, beyond = np.split(excess, [len(excess) - len(speeds.edges), -1])
        if coarse.slab.symmetric:
            in_y = np.append(in_y, in_y[: elements // 2][::-1])
        ends = zip((0, elements - 1), coarse.slab.walls, strict=True)
        corners = {k: side for side, (k, wall) in enumerate(ends) if wall.jumps}
        y = y.split({k: _cuts(one, corners.get(k)) for k, one in enumerate(in_y)})
        speeds = speeds.split({k: _cuts(one, None if k else 0) for k, one in enumerate(in_vy)})
        if beyond[0] > 1:
            speeds = speeds.extended(_FARTHER * speeds.edges[-1])
        return Streaming(coarse.slab, y, speeds.mirrored())

    def _corrected(self, error: Array) -> Record:
        """The quantities at the nodes of the mesh, once this error is removed on the finer one."""
        fine, nodes = self._moved.streaming, self.state.streaming.y
        return reduced_record(fine, self._moved.reduced + error, self.state.dim, nodes)

    def _shares(self, record: Record, better: Record, echo: float) -> Shares:
        """The errors that two records show. `echo` is the safety factor where the jump returns."""
        coarse = self.state.streaming
        errors, slab = self._gauge.errors(record, better), coarse.slab
        if self._echo > _FAINT * self.goal.promise.low:
            falls = slab.gravity * (coarse.y.edges[-1] - coarse.y.nodes)
            near = falls < _ECHO_DEPTH * self.state.profiles.temperature[-1]
            for name, (dims, _) in self._record.items():
                if "y" in dims:
                    errors[name][near] *= echo / _SAFETY / 2
            for name in ("wall_density", "wall_gas_velocity", "wall_gas_temperature"):
                errors[name][1] *= echo / _SAFETY
        return largest(errors, _SAFETY)

    @cached_property
    def _echo(self) -> float:
        """The share of the jump at the lid that comes back there, after a fall and a bounce."""
        fine = self._newton.streaming
        if not fine.slab.falling_jump or fine.slab.lower.echo(1.0) is None:
            return 0.0
        speeds = np.sqrt(2 * fine.slab.gravity * (fine.y.edges[-1] - fine.y.nodes))
        collisions = fine.y.weights @ (self._newton.loss.min(axis=1) / speeds)
        return (1 - fine.slab.lower.accommodation) * float(np.exp(-2 * collisions))

    def _parts(self) -> Iterator[Array]:
        """The truncation of each element, of each pair of panels at ±v_y, and of what lies beyond them."""
        coarse, fine = self.state.streaming, self._moved.streaming
        held_in_y = np.tensordot(fine.y.projection(coarse.y), self._truncation, 1)
        beyond_y = self._truncation - held_in_y
        beyond_vy = held_in_y - fine.vy.projection(coarse.vy) @ held_in_y
        element = coarse.y.edges.searchsorted(fine.y.nodes) - 1
        if coarse.slab.symmetric:
            element = np.minimum(element, element[::-1])
        for k in range(element.max() + 1):
            yield beyond_y * (element == k)[:, None, None]
        panel = coarse.vy.upper_half().edges.searchsorted(np.abs(fine.vy.nodes)) - 1
        for k in range(panel.max() + 1):
            yield beyond_vy * (panel == k)[:, None]


def adapted(error: MeshError, share: float, check: Callable[[Panels, Panels], None]) -> MeshError:
    """The error on the first finer mesh that brings it within this share, or else on the best one.

    `check` raises for a mesh that does not fit into memory.
    """
    surrogate = error.surrogate
    for _ in range(_ROUNDS):
        if not share < error.size < np.inf:
            break
        streaming = error.refined(_AIM * share)
        try:
            check(streaming.y, streaming.vy)
        except TooLargeError:
            break
        if len(streaming.y) * len(streaming.vy) > _MOST_NODES:
            break
        moved = error.state.resampled(streaming)
        newton = Newton(surrogate, streaming, moved.reduced)
        state = moved.plus(newton(truncation(surrogate, error.state, moved), 0.0).change)
        before, after = error, MeshError(surrogate, state, error.goal)
        if after.size < before.size:
            error = after
        if after.size > _STALLED * before.size:
            break
    return error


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
