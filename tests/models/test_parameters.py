import dataclasses

import numpy as np
import pytest

import kinetic as kn

BAD = [
    (lambda: kn.IHS(1.2), "between 0 and 1"),
    (lambda: kn.IHS(float("nan")), "finite"),
    (lambda: kn.IHS("0,7"), "decimal point"),
    (lambda: kn.IHS(None), "must be a number"),
    (lambda: kn.IHS([0.5, 0.7]), "one number"),
    (lambda: kn.IHS(0.7, dim=4), "2 .disks. or 3"),
    (lambda: kn.EHS(0.7, beta="viscosty"), "did you mean 'viscosity'"),
    (lambda: kn.BGK(0.7, beta=0), "greater than 0"),
    (lambda: kn.ES(0.7, prandtl=0.6), "at least"),
    (lambda: kn.IHS(0.7, masses=(2, 1), fractions=(0.2, 0.3, 0.5)), "equal lengths"),
    (lambda: kn.IHS([[1, 0.5], [0.6, 1]], masses=(2, 1)), "symmetric"),
    (lambda: kn.IHS([[1, 0.5], [0.5]], masses=(2, 1)), "2 × 2"),
    (lambda: kn.IHS(0.7, fractions=(0.5, 0.6)), "sum to 1"),
    (lambda: kn.IHS(0.7, masses=(-2, 1)), "greater than 0"),
    (lambda: kn.IHS(0.7, packing_fraction=0.55), "your own chi"),
    (lambda: kn.IHS(0.7, packing_fraction=0.8, chi=9), "close packing"),
    (lambda: kn.IHS(0.7, chi=2), "dense gas only"),
    (lambda: kn.BGK(0.7, masses=(2, 1), packing_fraction=0.2), "dense mixtures"),
    (lambda: kn.BGK(0.7, reference="gross-krook"), "mixture only"),
    (lambda: kn.Brownian(0.7), "two masses"),
    (lambda: kn.Shear(rate=-1), "greater than 0"),
    (lambda: kn.Grid(points=31.5), "whole number"),
    (lambda: kn.sweep(kn.steady, "ish", kn.Shear(), alpha=0.7), "did you mean 'ihs'"),
    (lambda: kn.sweep(kn.steady, "ihs", kn.Shear(), alpha=0.7, beta=1), "does not apply"),
    (lambda: kn.sweep(kn.steady, "ihs", "cooling", alpha=0.7, shear_rate=1), "does not apply"),
]


@pytest.mark.parametrize("build, words", BAD)
def test_bad_parameters_name_their_cause(build, words):
    with pytest.raises(kn.InputError, match=words):
        build()


def test_typed_values_give_the_same_frozen_model():
    gas = kn.ES(alpha=".7", dim="2", beta="Viscosity")
    assert gas == kn.ES(np.float64(0.7), 2, "viscosity", 0.5)
    with pytest.raises(dataclasses.FrozenInstanceError):
        gas.alpha = 0.5


def test_a_named_beta_follows_the_model_and_alpha():
    assert kn.EHS(0.5).rate_factors.item() == 0.75
    assert kn.BDS(0.5).rate_factors.item() == pytest.approx(0.625)
    assert kn.EMM(0.5, beta="viscosity").rate_factors.item() == 0.5625
    assert dataclasses.replace(kn.EHS(0.5), alpha=0.9).rate_factors.item() == 0.95
