"""Restitution that depends on the impact speed."""

import pickle

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import kinetic as kn
from kinetic.collision.lines import Impacts
from kinetic.collision.operator import LineOperator, Method, Pair
from kinetic.models.restitution import Law, tabulate
from kinetic.results.problem import problem_of
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import NONE

LAWS = {
    "smooth": lambda u: 1 / (1 + 0.3 * u**0.2),
    "bent": lambda u: np.minimum(1, (u / 0.4) ** -0.234),
    "step": lambda u: np.where(u < 1.3, 1, 0.5),
}
each_law = pytest.mark.parametrize("law", LAWS.values(), ids=list(LAWS))


@each_law
def test_the_table_is_the_law(law):
    speeds = np.exp(np.random.default_rng(0).uniform(-30, 20, 2000))
    np.testing.assert_allclose(kn.IHS(law).alpha(speeds), law(speeds), atol=1e-8)


@each_law
def test_a_maxwellian_cools_at_the_exact_rate_and_the_error_falls_fast(law):
    def integrand(u):
        return (1 - law(u) ** 2) * u**3 * np.exp(-u * u / 4) / 16

    exact = quad(integrand, 0, 20, points=[0.4, 1.3], epsabs=1e-13)[0]
    runs = [kn.evolve(kn.IHS(law, 2), kn.Cooling(), [0], points=n, extent=8) for n in (32, 96)]
    coarse, fine = (abs(run.cooling_rate.item() / exact - 1) for run in runs)
    assert fine < 1e-6 and fine < coarse / 3**3


def test_a_constant_function_is_the_number():
    assert kn.IHS(lambda u: 0.8 + 0 * u) == kn.IHS(lambda _: 0.8) == kn.IHS(0.8)
    # The operator rounds off the kink of a table in its own way, which moves no moment.
    grid, law = kn.Grid(2, 24, 6.0), Law(*tabulate(lambda _: 0.8))
    lines = LineOperator(grid, Method((6, 1), 8), NONE)
    f = gaussian(grid, np.array([[1.2, -0.3], [-0.3, 0.8]]))[None]
    number = lines(f, [Pair(0, 0, 1.0, 0.9, gap=0.5)], np.zeros(1))
    table = lines(f, [Pair(0, 0, 1.0, 1.0, gap=0.5, impacts=Impacts(law, 1.3))], np.zeros(1))
    weights = np.array([grid.speed_squared**k for k in range(3)])
    np.testing.assert_allclose(
        *(grid.integrate(weights * one.change) for one in (table, number)), 1e-4, 1e-6
    )
    assert table.loss == pytest.approx(0.36 * number.approach_squared, rel=1e-5)


@pytest.mark.parametrize("gas", [{"masses": [5, 1]}, {"packing_fraction": 0.4}], ids=str)
def test_the_work_of_shear_is_what_the_law_dissipates(gas):
    state = kn.steady(kn.IHS(LAWS["step"], 2, **gas), kn.Shear(0.5), accuracy="quick")
    work = state.viscosity * state.shear_rate**2
    assert work == pytest.approx(state.cooling_rate.item(), rel=2e-4)
    assert state.shear_rate * np.sqrt(state.temperature) == pytest.approx(0.5)
    assert state.energy_defect < 1e-4


def test_a_state_depends_on_the_speeds_that_its_temperature_gives():
    hot = kn.steady(kn.IHS(LAWS["smooth"], 2), kn.WhiteNoise(), temperature=100)
    same = kn.IHS(lambda u: LAWS["smooth"](10 * u), 2)
    unit = kn.steady(same, kn.WhiteNoise(hot.required_heating_rate.item() / 1000))
    assert unit.temperature == pytest.approx(1, rel=1e-5)
    assert unit.a2 == pytest.approx(hot.a2.item(), abs=1e-6)


@pytest.mark.parametrize("speed", [1.0, 30.0, 1e7])
def test_viscoelastic_restitution_is_that_of_the_contact(speed):
    law = kn.Viscoelastic(0.6)

    def slope(_, y):
        return [y[1], -np.sqrt(max(y[0], 0)) * (law.damping * y[1] + y[0])]

    def force(_, y):
        return law.damping * y[1] + y[0]

    force.terminal = True
    path = solve_ivp(slope, (0, 10), [0, speed], events=force, rtol=1e-10, atol=1e-12)
    assert law(speed) == pytest.approx(-path.y[1, -1] / speed, abs=1e-7)
    assert law(1) == pytest.approx(0.6, abs=1e-12)


def test_slow_viscoelastic_impacts_lose_as_the_fifth_root():
    law = kn.Viscoelastic(0.9)
    assert (1 - law(1e-20)) / (law.damping * 1e-4) == pytest.approx(1.15344, rel=1e-4)
    assert kn.IHS(kn.Viscoelastic(1)) == kn.IHS(1)


def test_a_saved_result_gives_back_its_law(tmp_path):
    gas = kn.IHS(LAWS["bent"], 2)
    state = kn.steady(gas, kn.WhiteNoise(0.2), accuracy="quick")
    kn.save(state, tmp_path / "run.nc")
    loaded = kn.load(tmp_path / "run.nc")
    assert problem_of(loaded)[0] == gas == pickle.loads(pickle.dumps(gas))
    table = loaded.attrs["restitution_speeds"], loaded.attrs["restitution_values"]
    np.testing.assert_allclose(table[1], LAWS["bent"](table[0]))
    assert kn.compare(loaded).empty


@pytest.mark.parametrize(
    "law, words",
    [
        (lambda u: 1.2 + 0 * u, "between 0 and 1"),
        (lambda u: 1 - 0.1 * u, "impact speed 10"),
        (lambda u: np.sqrt(1 - u), "nan"),
        (lambda u: "0.9", "one real number"),
        (lambda u: u[:3], "one real number"),
        (lambda: 0.9, "takes an array"),
        (lambda u: np.random.default_rng(0).random(u.shape), "too rough"),
    ],
)
def test_a_bad_law_is_refused(law, words):
    with pytest.raises(kn.InputError, match=words):
        kn.IHS(law)


def test_a_law_is_refused_where_the_gas_leaves_its_range():
    gas = kn.IHS(lambda u: 1 - 0.3 * u**0.2, 2)  # It turns negative at u = 411.
    assert kn.steady(gas, kn.WhiteNoise(1), accuracy="quick").temperature < 10
    with pytest.raises(kn.InputError, match="only from"):
        kn.steady(gas, kn.WhiteNoise(1e7), accuracy="quick")


def test_what_a_law_rules_out_is_refused():
    gas = kn.IHS(LAWS["smooth"], 2)
    with pytest.raises(kn.InputError, match="no scaling state"):
        kn.steady(gas, kn.Cooling())
    with pytest.raises(kn.InputError, match=r"Shear\(rate="):
        kn.steady(gas, kn.Shear())
    for model in (kn.EHS, kn.BGK, kn.IMM):
        with pytest.raises(kn.InputError, match="Only IHS"):
            model(LAWS["smooth"])
    with pytest.raises(kn.InputError, match="above 0"):
        kn.Viscoelastic(0)


def test_a_narrow_dip_of_a_law_is_not_overlooked():
    def law(u):
        return np.where((u > 1.01) & (u < 1.05), 0.2, 0.9)

    np.testing.assert_allclose(kn.IHS(law).alpha([1.0, 1.03, 1.06]), [0.9, 0.2, 0.9])
