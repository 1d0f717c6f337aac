"""The flows, one family to a file."""

from dataclasses import MISSING, fields
from typing import Any

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows.base import Flow
from kinetic.flows.channel import Channel
from kinetic.flows.homogeneous import Bath, Cooling, Driven, Shear, WhiteNoise
from kinetic.flows.suspension import Suspension

__all__ = [
    "FLOWS",
    "Bath",
    "Channel",
    "Cooling",
    "Driven",
    "Flow",
    "Shear",
    "Suspension",
    "WhiteNoise",
    "build_flow",
]

FLOWS: dict[str, type[Flow]] = {
    flow.name: flow for flow in (Cooling, WhiteNoise, Shear, Bath, Suspension, Channel)
}


def build_flow(name: str, **parameters: Any) -> Flow:
    """The flow of this name. Its `rate` goes by its `rate_name`; what does not apply is refused."""
    kind = FLOWS[checks.choice("flow", name, FLOWS)]
    names = {getattr(kind, f"{f.name}_name", f.name): f for f in fields(kind) if f.init}
    given = {keyword: value for keyword, value in parameters.items() if value is not None}
    for keyword in given.keys() - names:
        raise InputError(f"{keyword} does not apply to the flow {kind.name}: omit it.")
    for keyword in [n for n, f in names.items() if f.default is MISSING and n not in given]:
        raise InputError(f"The flow {kind.name} needs its {keyword}: give one.")
    return kind(**{names[keyword].name: value for keyword, value in given.items()})
