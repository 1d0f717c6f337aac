"""The option `tails`: its values, its refusals, and its warning where it falls short."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import kinetic as kn
from kinetic import theory
from kinetic.errors import ConvergenceError
from kinetic.values.far_tail import FarTail
from validation.reference.balance import imbalance

MIXTURE = {"masses": [2, 1], "fractions": [0.5, 0.5]}
FAR = np.array([[10.0, -4.0], [9.0, 0.5], [0.5, 7.0], [-6.0, 7.0]])


@dataclass(frozen=True)
class Own(kn.IHS):
    name = "own"

    def term(self, discretisation):
        return kn.IHS(self.alpha**2, self.dim).term(discretisation)


@pytest.fixture(scope="module")
def disks():
    return kn.steady(kn.IHS(0.6, dim=2), kn.Shear(), tails=1e-14, progress=False)


def test_the_tail_solves_the_boltzmann_equation(disks):
    assert kn.evaluate(disks, *FAR.T).max() < 1e-7

    def f(vx, vy):
        with pytest.warns(kn.AccuracyWarning, match="may be noise"):
            return (
                kn.evaluate(disks, np.append(vx, 30), np.append(vy, 30))
                .values[:-1]
                .reshape(vx.shape)
            )

    rates = float(disks.shear_rate), 0.0, 1.0
    assert np.abs(imbalance(f, FAR, 20.0, 0.6, *rates, fineness=0.5)).max() < 0.02


def test_the_bulk_and_the_moments_stay(disks):
    plain = kn.steady(kn.IHS(0.6, dim=2), kn.Shear())
    points = [0, 0.5, 2, -3], [0, 0.1, 1, 1]
    assert kn.evaluate(disks, *points).values == pytest.approx(
        kn.evaluate(plain, *points), rel=3e-3
    )
    assert disks.pressure.equals(plain.pressure) and disks.f.min() > 0
    assert float((disks.f * disks.vx * disks.vy * disks.dvx * disks.dvy).sum()) == pytest.approx(
        float(plain.pressure.sel(i="x", j="y")), abs=1e-10
    )


def test_the_reach_follows_the_share_and_survives_a_file(disks, tmp_path):
    kn.save(disks, tmp_path / "run.nc")
    loaded = kn.load(tmp_path / "run.nc")
    assert loaded.attrs["tails"] == loaded.attrs["tails_reached"] == 1e-14
    assert float(loaded.trusted_f / loaded.f.max()) == pytest.approx(1e-14, rel=0.01, abs=0)
    assert loaded.trusted_speed > loaded.attrs["extent"]
    assert kn.evaluate(loaded, *FAR.T).equals(kn.evaluate(disks, *FAR.T))
    assert 0 < kn.speed_distribution(loaded, [0.99 * float(loaded.trusted_speed)]).item() < 1e-12


def test_a_tail_that_cannot_be_afforded_says_how_far_it_got(capsys):
    tight = {"points": 40, "memory_limit": 0.2518, "progress": True}
    with pytest.warns(kn.AccuracyWarning, match="not to tails=1e-25.*memory_limit=0.2518 allows"):
        result = kn.steady(kn.EHS(0.6, dim=2), kn.Shear(), tails=1e-25, **tight)
    assert 1e-25 < result.attrs["tails_reached"] < 1e-2
    assert float(result.trusted_f / result.f.max()) > 2e-25
    assert "unfinished" in result.attrs["findings"] and "tails" in capsys.readouterr().err


def test_a_failed_tail_leaves_the_bulk(monkeypatch):
    def fail(*_):
        raise ConvergenceError

    monkeypatch.setattr(FarTail, "step", fail)
    with pytest.warns(kn.AccuracyWarning, match="did not converge"):
        result = kn.steady(kn.IHS(0.9, dim=2), kn.Shear(), tails=1e-20)
    assert result.f.equals(kn.steady(kn.IHS(0.9, dim=2), kn.Shear()).f)


def test_bgk_follows_its_formula():
    result = kn.steady(kn.BGK(0.9, dim=2), kn.Shear(), tails=1e-30)
    points = np.array([[22.0, 12.0, 0.0], [-5.5, 0.0, 9.0]])
    exact = theory.shear_distribution(*points, alpha=0.9)
    assert kn.evaluate(result, *points).values == pytest.approx(exact, rel=1e-4, abs=0)
    assert result.trusted_speed > 23


def test_an_expanded_reference_agrees_with_the_grid_and_reports_its_dip():
    gas, points = kn.BGK(0.9, packing_fraction=0.4), ([0.2, 1, 3], [0, 1, -1], [0, 0, 1])
    with pytest.warns(kn.AccuracyWarning, match="turns negative"):
        result = kn.steady(gas, kn.Shear(), tails=1e-12)
    plain = kn.evaluate(kn.steady(gas, kn.Shear()), *points)
    assert kn.evaluate(result, *points).values == pytest.approx(plain, rel=1e-3)


def test_an_isotropic_tail_brings_its_own_rates():
    gas, flow = kn.IHS(0.5, dim=2), kn.WhiteNoise(2.0)
    result = kn.steady(gas, flow, tails=1e-40)
    assert float(result.cooling_rate * result.temperature**1.5) == pytest.approx(2, rel=1e-7)
    assert math.log10(kn.evaluate(result, 0.999 * result.trusted_speed.item(), 0)) == pytest.approx(
        math.log10(result.f.max()) - 40, abs=0.7
    )


@pytest.mark.parametrize(
    ("gas", "flow", "options", "cause"),
    [
        (kn.IHS(0.7), kn.Shear(), {"tails": 12}, "share of the peak"),
        (kn.BGK(0.7), kn.Shear(), {"tails": 1e-300}, "share of the peak"),
        (kn.IHS(0.7), kn.Shear(), {"tails": 0}, "tails"),
        (kn.IMM(0.7), kn.Shear(), {}, "the model imm"),
        (Own(0.7), kn.Shear(), {}, "Own"),
        (Own(0.7), kn.Cooling(), {}, "Own"),
        (kn.IHS(0.7, **MIXTURE), kn.Shear(), {}, "a mixture"),
        (kn.EHS(0.7, packing_fraction=0.1), kn.Shear(), {}, "a dense gas"),
        (kn.IHS(0.7), kn.Suspension(0.1, 1, 0.5), {}, "bath_temperature"),
        (kn.IHS(0.7), kn.Suspension(0.1, 1), {"temperature": 2}, "bath_temperature"),
        (kn.IHS(lambda u: np.where(u < 1, 0.9, 0.5)), kn.Shear(1), {}, "falls so fast"),
    ],
)
def test_what_is_not_built_is_refused_before_any_solve(gas, flow, options, cause):
    # One iteration could not converge, so a solve would raise another error first.
    with pytest.raises(kn.InputError, match=cause):
        kn.steady(gas, flow, max_iterations=1, **{"tails": 1e-12} | options)
