"""Published numbers and exact limits for flows under a force, vibrated boxes and open beds.

The numbers were read in public repositories, not in the journals.
"""

import math

from validation.reference.units import cross_section

OHWADA_POISEUILLE = {0.1128: 1.1930, 0.4514: 0.7801, 1.1284: 0.7574, 4.5135: 0.8749}
"""Kn: the flow rate Q of elastic spheres, whose mean velocity is √2·Q·width·force for a weak force.

Ohwada, Sone and Aoki, Phys. Fluids A 1, 2042 (1989), as transcribed in `olegrog/latex` at f73c767.
The walls are diffuse at T = 1. Q is least near Kn = 0.9.
"""

BGK_POISEUILLE = {0.1: 2.032714 / 2, 1.0: 1.538678 / 2}
"""width/√2: the same Q for BGK.

From `cfdgasman/rarefied-mems-paradoxes`, which is not refereed. Loyalka's table in `olegrog/latex`
agrees to its four digits.
"""

SAWTOOTH_BOX_WIDTH = 3.29
SAWTOOTH_BOX = {0.5: (1.365, 3.384), 0.7: (2.830, 5.239), 0.9: (17.10, 21.49)}
"""α: ⟨v_x²⟩/2U² and ⟨v_y²⟩/2U² of spheres between two sawtooth walls, without gravity.

Molecular dynamics by the author of `manuelmayoleon/3D_vibrated_system`, at e4ed8d0, with 512 spheres
at nσ³ = 0.02 between walls 29σ apart. Its noise and its finite density allow 10%.
"""


def slip_flow_rate(k: float) -> float:
    """Q of spheres to first order in k = (√π/2) Kn, with the constants of viscosity and of slip in Sone,
    Molecular Gas Dynamics (2007)."""
    viscosity, slip = 1.270042, 1.2540
    return (1 / (12 * k) + slip / 2) / viscosity


def nearly_elastic_bed(dim: int, alpha: float, layers: float, floor: str) -> float:
    """T/mU² as α → 1, where an elastic floor heats a Maxwellian gas as fast as it cools."""
    loss = (dim + 2) * (1 - alpha**2) * layers / cross_section(dim)
    return {"sine": 32 / (math.sqrt(2 * math.pi) * loss), "sawtooth": (16 / loss) ** 2}[floor]
