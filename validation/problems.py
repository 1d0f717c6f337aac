"""Problems without an exact answer, drawn at random for the study of invariances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic.flows import Flow
from kinetic.models.base import Model
from validation import brought, laboratory_flows

LAWS: list[Callable[[Any], Any]] = [
    kn.Viscoelastic(0.7),
    lambda u: u**2 / (u**2 + 0.25),
    lambda u: np.where(u < 1, 0.95, 0.5),
    lambda u: np.sqrt(np.maximum(0, 1 - (0.5 / u) ** 2)),
    lambda u: np.minimum(1, u**-0.25),
]


@dataclass(frozen=True)
class Problem:
    gas: Model
    flow: Flow
    times: np.ndarray | None
    options: dict[str, Any]

    def solve(self, **options: Any) -> xr.Dataset:
        given = self.options | options | {"progress": False}
        if self.times is None:
            return kn.steady(self.gas, self.flow, **given)
        return kn.evolve(self.gas, self.flow, self.times, **given)


def draw(random: np.random.Generator, needs: str) -> Problem:
    """A problem of a kind that the judge `needs`: any, "steady", "time", "walls" or "bulk"."""

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def maybe(value: float, chance: float = 0.25) -> float:
        return 0.0 if random.random() < chance else value

    walls = needs == "walls" or (needs in ("any", "steady") and random.random() < 0.15)
    in_time = needs == "time" or (not walls and needs in ("any", "bulk") and random.random() < 0.3)
    model = random.choice(
        [kn.IHS, kn.EHS, kn.BGK, kn.ES, kn.IMM, kn.EMM, kn.BDS],
        p=[0.42, 0.18, 0.15, 0.12, 0.05, 0.04, 0.04],
    )
    model = kn.BGK if walls and model is kn.BDS else model
    spheres = model in (kn.IHS, kn.EHS)
    alpha: Any = random.uniform(0.6 if walls else 0.2, 1.0)
    if law := model is kn.IHS and random.random() < 0.4:
        alpha = LAWS[random.integers(len(LAWS))]
    given: dict[str, Any] = {}
    if not walls and (spheres or model is kn.BGK) and random.random() < 0.3:
        x = random.uniform(0.05, 0.95)
        given = {
            "masses": [spread(0.1, 10), 1],
            "diameters": [spread(0.5, 2), 1],
            "fractions": [x, 1 - x],
        }
    if not walls and spheres and random.random() < 0.2:
        given["packing_fraction"] = random.uniform(0.02, 0.5)
        if random.random() < 0.4:
            given["chi"], _ = brought.contact_factor(random)
    dim = 3 if random.random() < (0.06 if walls or in_time or given else 0.2) else 2
    gas = model(alpha, dim, **given)
    options: dict[str, Any] = {
        "accuracy": "quick" if random.random() < (0.7 if walls else 0.3) else "standard"
    }

    if walls:
        speed = maybe(spread(0.1, 30), 0.4)
        grips = [maybe(random.uniform(0.2, 1), 0.2), 1.0]
        hot = spread(1, 300) ** (random.random() < 0.4)
        gravity = maybe(spread(0.05, 1), 0.8)
        if gas.traits.collides and (
            speed > 3 or hot > 8
        ):  # Two extremes at once would take minutes.
            gas = gas if model is kn.IHS else kn.IHS(alpha, 2)
            hot, gravity, options["accuracy"] = 1.0 if speed > 3 else hot, 0.0, "quick"
        flow: Flow = kn.Channel(spread(0.1, 4), (1, hot), (-speed, speed), grips, gravity=gravity)
        return Problem(gas, flow, None, options)
    friction = [maybe(spread(1e-4, 3)), spread(0.01, 3)] if "masses" in given else spread(0.01, 3)
    rate = spread(1e-3, 1.5)
    flows = [kn.Shear(rate), kn.WhiteNoise(rate), kn.Cooling()]
    flows += [
        kn.Suspension(
            friction, spread(1e-4, 1e6) if not in_time else maybe(spread(0.1, 10)), maybe(rate, 0.5)
        )
    ]
    flow = flows[
        random.choice(4, p=[0.3, 0.3, 0.0, 0.4] if law and not in_time else [0.3, 0.2, 0.15, 0.35])
    ]
    if law and not in_time and not flow.has_fluid and random.random() < 0.7:
        flow, options["temperature"] = type(flow)(), spread(1e-4, 1e6)
    times = spread(0.3, 4) * np.array([0.3, 0.5, 1.0]) if in_time else None
    if in_time and random.random() < 0.7:
        options["initial"] = [brought.start(random, dim)] * len(gas.composition)
    return Problem(gas, flow, times, options)


def draw_laboratory(random: np.random.Generator, flows: Sequence[Callable[..., Flow]]) -> Problem:
    """A problem with one of these kinds of flow."""
    flow = random.choice(flows)(random)
    model = random.choice([kn.IHS, kn.EHS, kn.BGK, kn.ES], p=[0.45, 0.15, 0.2, 0.2])
    alpha: Any = laboratory_flows.restitution(random)
    if model is kn.IHS and random.random() < 0.3:
        alpha = random.choice(LAWS[::2])  # The others turn elastic, so vibration may heat for ever.
    gas = model(alpha, 3 if random.random() < 0.15 else 2)
    return Problem(gas, flow, None, {"accuracy": "quick" if random.random() < 0.7 else "standard"})


def draw_mixture(random: np.random.Generator, flows: Sequence[Callable[..., Flow]]) -> Problem:
    """A mixture between walls, in one of these kinds of flow."""
    flow = random.choice(flows)(random)
    gas = laboratory_flows.mixture(random, 3 if random.random() < 0.15 else 2)
    return Problem(gas, flow, None, {"accuracy": "quick" if random.random() < 0.7 else "standard"})
