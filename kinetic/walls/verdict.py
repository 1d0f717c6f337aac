"""A solution with its measured errors, and the warning if they exceed the promise."""

from dataclasses import dataclass

from kinetic.errors import Code, Finding
from kinetic.walls.health import Health
from kinetic.walls.iteration import Iteration
from kinetic.walls.mesh_error import MeshError
from kinetic.walls.norm import Shares, total
from kinetic.walls.resolution import Resolution

_MIXTURE = 1.5
"""Each species aims at the bounds of a single gas. A mixture is promised three times those, which must
hold for the ratio of two temperatures too."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A converged iteration, with all that is known of its errors."""

    iteration: Iteration
    resolution: Resolution
    mesh_error: MeshError
    collision_shares: Shares
    health: Health

    @property
    def shares(self) -> Shares:
        return total([self.mesh_error.shares, self.collision_shares, self.iteration.shares])

    @property
    def curable(self) -> Shares:
        """The `shares` without what no mesh can remove."""
        return total([self.mesh_error.curable, self.collision_shares, self.iteration.shares])

    def findings(self) -> list[Finding]:
        """What may miss its bound, by how much and why."""
        allowed = _MIXTURE if len(self.iteration.distributions) > 1 else 1.0
        shares = {name: share / allowed for name, share in self.shares.items()}
        missed = sorted((name for name in shares if shares[name] > 1), key=lambda n: -shares[n])
        if not missed:
            return []
        worst = missed[0]
        others = f", and by less in {', '.join(missed[1:])}" if missed[1:] else ""
        extent = f"may miss the promised accuracy by a factor of {shares[worst]:.2g} in {worst}"
        if self.mesh_error.incurable and max(self.curable.values()) <= allowed:
            text = (
                "What falls from the lid bounces off the floor, and comes to rest near the lid again. "
                f"No mesh resolves that, so this result {extent}. That is within a fall of T/2 from the "
                "lid, and the gas below is far less affected: raise the accommodation of the floor to 1 "
                "if you need the top too."
            )
            return [Finding(Code.UNRESOLVED, text)]
        text = (
            f"{self._cause(worst)} this result, which {extent}{others}: raise the accuracy and "
            "memory_limit, or give a tolerance."
        )
        return [Finding(Code.UNRESOLVED, text + self._chatter())]

    def _cause(self, name: str) -> str:
        causes = {
            "The mesh may be too coarse for": self.mesh_error.shares,
            "The collisions may be too coarse for": self.collision_shares,
            "The iteration has not settled in": self.iteration.shares,
        }
        return max(causes, key=lambda text: causes[text].get(name, 0.0))

    def _chatter(self) -> str:
        slab = self.iteration.system.tallest.slab
        if not (slab.gravity and slab.lower.chatters):
            return ""
        return (
            " Particles that chatter on this floor all leave at its peak speed U, so the density has a "
            "spike at the height U²/2g, which no mesh resolves."
        )
