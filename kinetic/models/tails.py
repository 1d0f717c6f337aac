"""What each model's far tail is computed from, or why it is not."""

from enum import Enum, auto

import numpy as np

from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.models.hard_spheres import EHS, IHS
from kinetic.models.kinetic_models import BDS, BGK, ES


class Gain(Enum):
    GAUSSIAN = auto()
    """Maxwellians or Gaussians."""
    EXPANDED = auto()
    """The Maxwellian of the gas times a quadratic polynomial, so negative in places."""
    REFERENCE = auto()
    """The steady state of the model's `prerequisite`."""
    COLLISIONS = auto()


def gain_of(model: Model, flow: Flow) -> Gain | None:
    """None for any other model, subclasses included, since those may have another `term`."""
    if type(model) in (BGK, ES):
        dense = model.composition.packing_fraction and not flow.symmetry.isotropic
        return Gain.EXPANDED if dense or model.traits.signed else Gain.GAUSSIAN
    if type(model) is BDS:
        return Gain.REFERENCE
    return Gain.COLLISIONS if type(model) in (IHS, EHS) else None


def sheared_obstacle(model: Model, flow: Flow) -> str | None:
    """What keeps the tail of this model from being computed under shear, if anything."""
    gas, gain = model.composition, gain_of(model, flow)
    if gain is None:
        return f"the model {model.name} ({type(model).__name__})"
    if gain is not Gain.COLLISIONS:
        return None
    if len(gas) > 1:
        return f"a mixture of {model.name}"
    if gas.packing_fraction:
        return f"a dense gas of {model.name}"
    frictions, bath_temperature = flow.solvent(1)
    if frictions.any() and bath_temperature:
        return f"{model.name} with a bath_temperature above 0"
    if gas.law and (np.diff(gas.law.speeds * (1 + gas.law.values)) <= 0).any():
        return "an alpha(u) that falls so fast that (1 + alpha)·u does too"
    return None
