"""A user's model is a full citizen, and is given no theory that it did not claim."""

from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure

import kinetic as kn
from kinetic.models.base import DEFINED, Frictional, Traits
from kinetic.models.relaxation import Relaxation, ellipsoidal


@dataclass(frozen=True)
class Hasty(Frictional):
    haste: float = 2.0
    notes: dict | None = None

    name = "hasty"

    @property
    def traits(self):
        return Traits(collides=False, drag=True, hard=False)

    def elastic_term(self, discretisation):
        return Relaxation(ellipsoidal(self.haste * self.rate_factors.item()))


@dataclass(frozen=True)
class Altered(kn.BGK):
    def elastic_term(self, discretisation):
        return Relaxation(ellipsoidal(3.0))


@pytest.mark.parametrize("gas", [Hasty(0.7, 2), Hasty(0.7, 2, notes={"a": 1}), Altered(0.7, 2)])
@pytest.mark.parametrize("defined", [True, False])
def test_it_is_analysed_without_borrowed_theory(gas, defined, tmp_path, monkeypatch):
    kn.save(kn.steady(gas, kn.Shear(), accuracy="quick"), tmp_path / "own.nc")
    if not defined:
        monkeypatch.delitem(DEFINED, f"{__name__}.{type(gas).__name__}")
    result = kn.load(tmp_path / "own.nc")
    beta = 3.0 if isinstance(gas, Altered) else 1.7
    exact = kn.theory.shear_moment((3, 1), 0.7, dim=2, beta=beta)
    assert float(kn.moment(result, (3, 1))) == pytest.approx(exact, rel=1e-3)
    assert kn.compare(result).empty
    assert kn.plot(result, Figure().add_subplot()).collections


def test_its_transport_coefficients_have_no_sonine_values():
    result = kn.transport(Hasty(0.7, 2), accuracy="quick")
    for name in ("viscosity", "conductivity", "mu", "diffusion"):
        exact = getattr(kn.theory, name)("bgk", 0.7, dim=2, beta=1.7)
        assert float(result[name]) == pytest.approx(exact, rel=1e-3)
        assert np.isnan(result[f"{name}_sonine"])
    assert len(kn.plot(result, Figure().add_subplot()).patches) == 4
