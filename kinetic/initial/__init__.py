"""The initial state of `evolve`, from whatever form the user has it in."""

from kinetic.initial.particles import Particles, read_file
from kinetic.initial.start import Maxwellian, Start, read_start

__all__ = ["Maxwellian", "Particles", "Start", "read_file", "read_start"]
