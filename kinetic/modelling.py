"""All that a model of your own needs. The page "Adding a model" of the manual shows how."""

from kinetic.models.base import Frictional, Model, Traits
from kinetic.models.knowledge import Knowledge, Prediction, Stresses
from kinetic.models.relaxation import Reference, Relaxation, ellipsoidal
from kinetic.models.term import Gain, RadialTerm, Rates, State, Term

__all__ = [
    "Frictional",
    "Gain",
    "Knowledge",
    "Model",
    "Prediction",
    "RadialTerm",
    "Rates",
    "Reference",
    "Relaxation",
    "State",
    "Stresses",
    "Term",
    "Traits",
    "ellipsoidal",
]
