"""Contact factors by name, and a user's functions that are not smooth."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import interp1d

import kinetic as kn
from kinetic import theory
from kinetic.results.problem import problem_of
from kinetic.theory.own_contact import OwnFactor, mean_contact

UNEQUAL = {"masses": [8, 1], "diameters": [2, 1], "fractions": [0.3, 0.7]}


def carnahan_starling(p):
    return (1 - p / 2) / (1 - p) ** 3


def torquato(p):
    return carnahan_starling(p) if p < 0.49 else carnahan_starling(0.49) * 0.15 / (0.64 - p)


def sinclair_jackson(p):
    return 1 / (1 - (p / 0.63) ** (1 / 3))


def lun_savage(p):
    return (1 - p / 0.63) ** (-2.5 * 0.63)


def jump(p):
    return carnahan_starling(p) + (p >= 0.3)


NODES = np.linspace(0, 0.6, 61)
VALUES = carnahan_starling(NODES)
CHORDS = np.diff(VALUES) / 0.01


def table(p):
    return np.interp(p, NODES, VALUES)


def derivative(function, p):
    return function(p + 1e-30j).imag / 1e-30


@pytest.mark.parametrize(
    ("chi", "packing", "slope", "error"),
    [
        (torquato, 0.49, derivative(carnahan_starling, 0.49), 1e-9),
        (torquato, 0.49 - 1e-8, derivative(carnahan_starling, 0.49), 1e-6),
        (torquato, 0.49 + 1e-8, torquato(0.49) / 0.15, 1e-6),
        (sinclair_jackson, 1e-8, derivative(sinclair_jackson, 1e-8), 1e-8),
        (sinclair_jackson, 0.6299, derivative(sinclair_jackson, 0.6299), 1e-8),
        (lun_savage, 0.629999, derivative(lun_savage, 0.629999), 1e-6),
        (lambda p: (1 - p / 0.63) ** -2, 0.6299, 2 / 0.63 * (1e-4 / 0.63) ** -3, 1e-8),
        (jump, 0.3, derivative(carnahan_starling, 0.3), 1e-9),
        (jump, 0.300001, derivative(carnahan_starling, 0.300001), 1e-9),
        (table, 0.205, CHORDS[20], 1e-9),
        (table, 0.21, CHORDS[20], 1e-9),
        (interp1d(NODES, VALUES), 0.6, CHORDS[-1], 1e-9),
        (interp1d(NODES[10:], VALUES[10:]), 0.1, CHORDS[10], 1e-9),
        (lambda p: np.float32(table(p)), 0.203, CHORDS[20], 2e-5),
        (lambda p: lun_savage(np.float32(p)), 0.4, derivative(lun_savage, 0.4), 2e-5),
        (lambda p: round(lun_savage(p), 6), 0.4, derivative(lun_savage, 0.4), 2e-5),
        (lambda p: sinclair_jackson(min(p, 0.6)), 0.601, 0, 0),
    ],
)
def test_the_slope_of_a_function(chi, packing, slope, error):
    gas = kn.IHS(0.9, packing_fraction=packing, chi=chi).composition
    assert gas.contact_slopes.item() == pytest.approx(packing * slope / gas.chi, rel=error)


@pytest.mark.parametrize(
    ("chi", "packing", "breaks"),
    [(table, 0.405, NODES[1:41]), (jump, 0.3001, [0.3]), (sinclair_jackson, 0.6299, [0.62])],
)
def test_the_mean_of_a_function(chi, packing, breaks):
    exact = quad(chi, 0, packing, points=breaks, limit=200, epsrel=1e-11)[0] / packing
    assert mean_contact(OwnFactor(chi), packing) == pytest.approx(exact, rel=3e-8)


@pytest.mark.parametrize("packing", [0.63, 0.6300001, 0.64, 0.73])
@pytest.mark.parametrize(
    "chi",
    [
        sinclair_jackson,
        lun_savage,
        lambda p: lun_savage(np.float64(p)),
        lambda p: np.float32(sinclair_jackson(p)),
        lambda p: (1 - p / 0.63) ** -2,
        lambda p: abs(1 - p / 0.63) ** -0.5,
        lambda p: 1 / max(1 - p / 0.63, 1e-12),
        lambda p: carnahan_starling(p) + 0.01 / (0.63 - p),
    ],
)
def test_the_pole_is_named(chi, packing):
    kn.IHS(0.9, packing_fraction=0.6299, chi=chi)
    with pytest.raises(kn.InputError, match=r"pole of your chi at 0\.63:"):
        kn.IHS(0.9, packing_fraction=packing, chi=chi)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"chi": interp1d(NODES, VALUES), "packing_fraction": 0.61}, "below 0.6, where it ends"),
        ({"chi": lambda p: p.missing, "packing_fraction": 0.1}, "AttributeError"),
        ({"chi": "torquato", "packing_fraction": 0.64}, "pole of chi torquato at 0.64"),
        ({"chi": "torquato", "packing_limit": 0.45}, "between 0.49 and 1"),
        ({"chi": "sinclair"}, "did you mean 'sinclair-jackson'"),
        ({"chi": "henderson"}, "is for disks"),
        ({"chi": "lun-savage", "dim": 2}, "henderson, torquato"),
        ({"packing_limit": 0.6}, "packing_limit applies to"),
    ],
)
def test_what_is_refused(keywords, words):
    with pytest.raises(kn.InputError, match=words):
        kn.IHS(0.9, **keywords)


def test_unequal_spheres_need_chi_from_zero():
    gas = kn.IHS(0.9, **UNEQUAL, packing_fraction=0.3, chi=interp1d(NODES[10:], VALUES[10:]))
    with pytest.raises(kn.InputError, match="define it from 0"):
        _ = gas.composition.contact_offsets


@pytest.mark.parametrize(
    ("name", "keywords", "function"),
    [
        ("Carnahan–Starling", {}, carnahan_starling),
        ("henderson", {"dim": 2}, lambda p: (1 - 7 * p / 16) / (1 - p) ** 2),
        ("torquato", {}, torquato),
        ("torquato", {"dim": 2}, lambda p: (1 - 0.436 * p) / (1 - p) ** 2),
        ("LunSavage", {"packing_limit": 0.63}, lun_savage),
        ("sinclair_jackson", {"packing_limit": 0.63}, sinclair_jackson),
    ],
)
@pytest.mark.parametrize("packing", [0.1, 0.49, 0.62])
def test_a_name_is_its_formula(name, keywords, function, packing):
    named = kn.IHS(0.9, packing_fraction=packing, chi=name, **keywords).composition
    own = kn.IHS(0.9, named.dim, packing_fraction=packing, chi=function).composition
    assert named.chi == pytest.approx(own.chi, rel=1e-12)
    assert named.contact_slopes == pytest.approx(own.contact_slopes, rel=1e-9)
    assert theory.contact_factor([0, packing], chi=name, **keywords) == pytest.approx([1, own.chi])


@pytest.mark.parametrize(("chi", "packing"), [(torquato, 0.52), (table, 0.205)])
def test_identical_species_are_the_single_gas(chi, packing):
    whole, parts = (
        kn.transport(kn.IHS(0.9, fractions=x, packing_fraction=packing, chi=chi))
        for x in (None, [0.3, 0.7])
    )
    assert abs(parts.thermal_diffusion_factor) < 1e-6
    assert parts.diffusion_matrix[0, 0] == pytest.approx(0.7 * whole.diffusion.item(), rel=1e-5)
    assert parts.mu.values == pytest.approx(whole.mu.item(), rel=1e-5)


def test_a_mixture_near_the_pole_agrees_with_a_galerkin_program():
    result = kn.transport(kn.IHS(0.9, **UNEQUAL, packing_fraction=0.62, chi=sinclair_jackson))
    found = [result.thermal_diffusion_factor, result.mu[0], result.cluster_length]
    np.testing.assert_allclose(found, [3.06, 777, 29.0], rtol=2e-3)


@pytest.mark.parametrize(
    "keywords", [{"chi": sinclair_jackson}, {"chi": "sinclair-jackson", "packing_limit": 0.63}]
)
def test_a_single_gas_near_the_pole_survives_its_file(keywords, tmp_path):
    gas = kn.IHS(0.9, packing_fraction=0.628, **keywords)
    kn.save(kn.transport(gas), tmp_path / "run.nc")
    result = kn.load(tmp_path / "run.nc")
    assert result.mu == pytest.approx(83866, rel=2e-5)
    assert kn.compare(result).theory["mu"] == pytest.approx(result.mu_sonine.item(), rel=1e-12)
    assert callable(gas.chi) or problem_of(result)[0] == gas


def test_names_and_limits_are_swept():
    names, limits = ["carnahan-starling", "lun-savage"], [0.6, 0.63]
    swept = {"packing_fraction": [0, 0.4], "chi": names, "packing_limit": limits}
    found = kn.sweep(kn.steady, "ehs", "cooling", alpha=0.9, accuracy="quick", **swept)
    assert len(set(found.point_id.values.flat)) == 6
    rates = found.cooling_rate.sel(packing_limit=0.63).squeeze()
    np.testing.assert_allclose(rates[1] / rates[0], [carnahan_starling(0.4), lun_savage(0.4)], 1e-4)
    assert abs(kn.compare(found).difference.xs("cooling_rate", level="quantity")).max() < 1e-4
    with pytest.raises(kn.InputError, match="does not record chi"):
        kn.compare(found.sel(chi="lun-savage", drop=True))


def test_a_polynomial_is_not_swept_as_a_list():
    chi = np.polynomial.Polynomial([1, 2.5])
    found = kn.sweep(kn.steady, "ehs", "cooling", alpha=0.9, dim=2, packing_fraction=0.2, chi=chi)
    assert found.attrs["chi"] == 1.5


def test_the_nonlocal_drag_of_a_mixture_is_compared_with_its_own_formula():
    gas = kn.EHS(0.7, 2, packing_fraction=0.5, masses=[2, 1], diameters=[1.3, 1], drag="nonlocal")
    run = kn.evolve(gas, kn.Shear(1), [0, 0.05], accuracy="quick")
    rates = kn.compare(run).xs("cooling_rate", level="quantity")
    assert (rates.kind == "exact").all() and abs(rates.difference).max() < 1e-9
