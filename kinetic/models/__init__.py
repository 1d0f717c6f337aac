"""The models of a granular gas, and the Gaussian forecast of their states."""

from kinetic.models.base import Model
from kinetic.models.brownian import Brownian
from kinetic.models.integral_models import EHS, EMM, IHS, IMM
from kinetic.models.kinetic_models import BDS, BGK, ES

MODELS: dict[str, type[Model]] = {
    model.name: model for model in (IHS, EHS, BGK, ES, BDS, IMM, EMM, Brownian)
}
