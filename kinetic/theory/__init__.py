"""The closed forms of Santos and Astillero, Phys. Rev. E 72, 031308, with its misprints corrected.

Every function broadcasts over numpy arrays, and by dimension name over `xarray.DataArray`s.
Rates are in units of ν₀, Eq. (2.14), times in 1/ν₀(0), and velocities in √(T/m).
"""

from kinetic.theory.dense import contact_factor, nonlocal_cooling_factor
from kinetic.theory.homogeneous import a2, beta, collision_frequency, cooling_rate, haff_law
from kinetic.theory.mixtures import (
    mixture_cooling_rate,
    mixture_temperatures,
    pair_collision_frequency,
    pair_cooling_rate,
    pair_energy_exchange,
)
from kinetic.theory.shear import (
    steady_shear_pressure,
    steady_shear_rate,
    steady_shear_temperature,
    steady_shear_viscosity,
)
from kinetic.theory.shear_moments import (
    bgk_shear_moment,
    shear_fourth_moment,
    shear_moment,
    shear_moment_ratio,
)
from kinetic.theory.shear_transient import transient_shear
from kinetic.theory.shear_velocities import shear_cusp_exponent, shear_distribution
from kinetic.theory.suspension import (
    suspension_pressure,
    suspension_shear_rate,
    suspension_temperatures,
)
from kinetic.theory.tracer import (
    brownian_cooling_rate,
    brownian_friction,
    tracer_diffusion,
    tracer_temperature,
)
from kinetic.theory.transport import (
    bulk_viscosity,
    conductivity,
    diffusion,
    expansion_cooling,
    hydrostatic_pressure,
    mu,
    viscosity,
)

__all__ = [
    "a2",
    "beta",
    "bgk_shear_moment",
    "brownian_cooling_rate",
    "brownian_friction",
    "bulk_viscosity",
    "collision_frequency",
    "conductivity",
    "contact_factor",
    "cooling_rate",
    "diffusion",
    "expansion_cooling",
    "haff_law",
    "hydrostatic_pressure",
    "mixture_cooling_rate",
    "mixture_temperatures",
    "mu",
    "nonlocal_cooling_factor",
    "pair_collision_frequency",
    "pair_cooling_rate",
    "pair_energy_exchange",
    "shear_cusp_exponent",
    "shear_distribution",
    "shear_fourth_moment",
    "shear_moment",
    "shear_moment_ratio",
    "steady_shear_pressure",
    "steady_shear_rate",
    "steady_shear_temperature",
    "steady_shear_viscosity",
    "suspension_pressure",
    "suspension_shear_rate",
    "suspension_temperatures",
    "tracer_diffusion",
    "tracer_temperature",
    "transient_shear",
    "viscosity",
]
