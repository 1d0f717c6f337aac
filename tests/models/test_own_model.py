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


@dataclass(frozen=True)
class Renamed(kn.IHS):
    name = "renamed"


@dataclass(frozen=True)
class Halved(kn.IHS):
    """Elastic collisions at half the rate, so the description of IHS no longer holds."""

    def term(self, discretisation):
        return kn.EHS(self.alpha, self.dim, 0.5).term(discretisation)

    @property
    def traits(self):
        return Traits(collides=True, drag=True, hard=True)


@dataclass(frozen=True)
class Described(Halved):
    def radial_term(self):
        return kn.modelling.RadialTerm(self.composition, beta=0.5, drag=1.0)


@dataclass(frozen=True)
class Relaxing(Frictional):
    name = "relaxing"
    traits = Traits(collides=False, drag=True, hard=False)

    def elastic_term(self, discretisation):
        return Relaxation(ellipsoidal(2 * self.rate_factors.item()))

    def tail_gain(self, flow):
        return kn.modelling.Gain.GAUSSIAN


def test_a_subclass_keeps_tails_unless_it_replaces_the_term():
    own, known = (kn.steady(kind(0.7, 2), kn.Cooling(), tails=1e-20) for kind in (Renamed, kn.IHS))
    assert kn.evaluate(own, 12, 0) == kn.evaluate(known, 12, 0)
    with pytest.raises(kn.InputError, match="not built for"):
        kn.steady(Halved(0.7, 2), kn.Cooling(), tails=1e-20)


def test_a_model_opts_into_the_radial_solver():
    radial, grid = (kn.transport(kind(0.9, 2)) for kind in (Described, Halved))
    assert (radial.attrs["method"], grid.attrs["method"]) == ("radial", "grid")
    for name in ("viscosity", "conductivity", "diffusion"):
        assert radial[name] == pytest.approx(float(grid[name]), rel=2e-3)


def test_a_model_opts_into_tails_under_shear():
    result = kn.steady(Relaxing(0.8, 2), kn.Shear(), tails=1e-25)
    exact = kn.theory.shear_distribution(18.0, -5.0, alpha=0.8, beta=1.8)
    assert kn.evaluate(result, 18, -5).item() == pytest.approx(exact, rel=1e-3)
