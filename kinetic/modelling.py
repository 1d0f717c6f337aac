"""All that a model of your own needs. docs/adding-a-model.md shows how."""

from kinetic.models.base import Frictional, Model, Traits
from kinetic.models.knowledge import Knowledge, Prediction, Stresses
from kinetic.models.relaxation import Reference, Relaxation, ellipsoidal
from kinetic.models.term import Rates, State, Term

__all__ = [
    "Frictional",
    "Knowledge",
    "Model",
    "Prediction",
    "Rates",
    "Reference",
    "Relaxation",
    "State",
    "Stresses",
    "Term",
    "Traits",
    "ellipsoidal",
]
