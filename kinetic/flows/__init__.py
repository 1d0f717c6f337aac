"""The flows, one family to a file."""

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows.base import Flow
from kinetic.flows.homogeneous import Bath, Cooling, Driven, Shear, WhiteNoise

FLOWS: dict[str, type[Flow]] = {flow.name: flow for flow in (Cooling, WhiteNoise, Shear, Bath)}


def build_flow(name: str, **rates: float | None) -> Flow:
    """The flow of this name, given `shear_rate` or `heating_rate`. The wrong one is refused."""
    kind = FLOWS[checks.choice("flow", name, FLOWS)]
    for rate_name, rate in rates.items():
        if rate is not None and rate_name != getattr(kind, "rate_name", None):
            raise InputError(f"{rate_name} does not apply to the flow {kind.name}: omit it.")
    return kind(rates.get(kind.rate_name)) if issubclass(kind, Driven) else kind()
