"""Which requests between walls have a steady state that is solved here."""

from kinetic.errors import InputError
from kinetic.flows import Bed, Channel, Implied
from kinetic.models.base import Model
from kinetic.parameters import Options
from kinetic.walls.boundary import Slab


def check_request(gas: Model, flow: Channel | Bed, options: Options) -> None:
    """Raise an error that names the cause, unless this gas can be solved in this flow."""
    composition = gas.composition
    if composition.packing_fraction:
        raise InputError(
            "A dense gas is not solved between walls, where its collisions are not local: omit "
            "packing_fraction."
        )
    if gas.prerequisite is not None:
        raise InputError(
            f"The model {gas.name} rests on a homogeneous state, and is not solved between walls: "
            "choose another, such as bgk or es."
        )
    for name in ("stretch", "tails", "temperature"):
        if getattr(options, name):
            raise InputError(f"{name} does not apply between walls: omit it.")
    if isinstance(flow, Channel):
        _check_restitution_acts(flow)
    slab = Slab.of(flow, gas.dim)
    _check_balances(slab, composition.elastic)
    _check_surfaces(slab)


def _check_restitution_acts(flow: Channel) -> None:
    implied = isinstance(flow.accommodation, Implied) and min(flow.accommodation) == 1
    if implied and min(flow.wall_restitution) < 1:
        raise InputError(
            "wall_restitution has no effect here, because a wall at rest re-emits every particle by "
            "default: give an accommodation below 1, or let a wall vibrate."
        )


def _check_balances(slab: Slab, elastic: bool) -> None:
    """Something must give the gas energy and something take it, and the same holds for momentum."""
    absorbed = not elastic or any(wall.absorbs for wall in slab.walls)
    if slab.force and not slab.populations:
        raise InputError(
            "Two smooth walls cannot hold a force along them, so the gas speeds up without end: raise "
            "the accommodation of a wall above 0, or omit force."
        )
    if not (slab.populations or slab.kick):
        fate = "an elastic gas keeps any temperature and velocity, so none is its steady state"
        if absorbed:
            fate = "nothing makes up for the loss of energy, so the gas has no steady state"
        raise InputError(
            f"Between two mirrors {fate}: raise the accommodation of a wall above 0, or let one vibrate."
        )
    if not absorbed:
        raise InputError(
            "A vibrating wall heats an elastic gas without end, so it has no steady state unless "
            "something takes the energy: lower alpha or wall_restitution below 1, or give a wall of a "
            "channel some accommodation."
        )


def _check_surfaces(slab: Slab) -> None:
    """A surface at rest must not collect particles."""
    for wall in slab.walls:
        if not (wall.restitution or wall.vibration) and wall.accommodation < 1:
            raise InputError(
                "Particles stick to a wall at rest whose wall_restitution is 0: raise it above 0, or "
                "let that wall vibrate."
            )
    floor = slab.lower
    if slab.gravity and floor.restitution < 1 and not (floor.vibration or floor.accommodation):
        raise InputError(
            "Under gravity, particles bounce to rest on a smooth floor whose wall_restitution is below "
            "1, and form a dense layer: let the floor vibrate, or give it some accommodation."
        )
