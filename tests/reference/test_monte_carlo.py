"""The Monte Carlo program against exact results, and against a table that it did not make."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from validation.reference import tables
from validation.reference.monte_carlo import deviations, simulate
from validation.reference.monte_carlo.__main__ import main
from validation.reference.monte_carlo.statistics import block_error
from validation.reference.monte_carlo.surface import off_sine

GAS = {"d": 3, "model": "ihs", "state": "shear", "alpha": 0.7}


@pytest.mark.parametrize(
    "changes",
    [
        {"d": 2, "model": "ehs"},
        {"alpha": 0.6, "phi": 0.2},
        {"state": "cooling", "x1": 0.5, "mass_ratio": 10, "size_ratio": 1},
        {"state": "noise", "alpha": 0.5},
        {"state": "transient", "alpha": 0.9, "a": 2, "times": [0.25, 0.5, 1, 2, 4]},
    ],
)
def test_reproduces_the_main_table(changes: dict) -> None:
    reference = tables.find(**GAS | changes)
    record = simulate(reference["params"], collisions=200_000, particles=1000)
    assert record.keys() == reference.keys()
    assert record["values"].keys() == reference["values"].keys()
    assert max(np.abs(z).max() for z in deviations(record, reference).values()) < 5


@pytest.mark.parametrize(("dim", "chi"), [(2, 0.825 / 0.6**2), (3, 0.8 / 0.6**3)])
def test_dense_gas_with_drag_follows_haff_and_the_equation_of_state(dim: int, chi: float) -> None:
    params = {"d": dim, "model": "ehs", "state": "transient", "alpha": 0.5, "phi": 0.4}
    values = simulate(params | {"a": 0, "times": [1]}, collisions=1, particles=2000)["values"]
    zeta = chi * (dim + 2) / (4 * dim) * (1 - 0.5**2)
    assert values["T_over_T0"] == pytest.approx([(1 + zeta / 2) ** -2], rel=1e-3)
    assert values["Pcxx"] == pytest.approx([0.75 * 2 ** (dim - 1) * 0.4 * chi], rel=3e-2)


@pytest.mark.parametrize(
    ("table", "index"),
    [("driven", 1), ("driven", 4), ("channel", 3), *[("laboratory", k) for k in (4, 5, 7)]],
)
def test_reproduces_the_tables_of_suspensions_restitution_and_walls(table: str, index: int) -> None:
    reference = tables.load(table)[index]
    record = simulate(reference["params"], collisions=100_000, particles=1500)
    assert record["values"].keys() >= reference["values"].keys()
    assert max(np.abs(z).max() for z in deviations(record, reference).values()) < 5


def assert_close(record: dict, key: str, exact: object, precision: float) -> None:
    """Within five standard errors, which must be below `precision` of the largest value."""
    error = np.array(record["stderr"][key])
    assert np.all(np.abs(np.subtract(record["values"][key], exact)) < 5 * error)
    assert error.max() < precision * np.abs(exact).max()


def test_histograms_of_an_elastic_gas_are_maxwellian() -> None:
    params = GAS | {"d": 2, "state": "cooling", "alpha": 1, "bins": 6, "bin_width": 0.5}
    record, edges = simulate(params, 100_000, particles=2000), 0.5 * np.arange(7)
    assert_close(record, "marginal_y", np.diff(ndtr(edges)) / 0.5, 0.01)
    assert_close(record, "speeds", -np.diff(np.exp(-(edges**2) / 2)) / 0.5, 0.01)


def test_a_tracer_whose_mass_equals_its_restitution_diffuses_like_the_elastic_gas() -> None:
    tracer = {"tracer_mass": 0.5, "tracer_alpha": 0.5, "tracer_size": 1}
    record = simulate({"d": 3, "state": "cooling", "alpha": 1} | tracer, 400_000, particles=1000)
    assert_close(record, "D", 6 / 5 * tables.ELASTIC_TRANSPORT_RATIOS[3]["diffusion"], 0.01)
    assert_close(record, "T1_over_T2", 0.5, 0.01)


WALLS = {"d": 2, "model": "ihs", "alpha": 1, "t_lower": 1, "t_upper": 1, "u_lower": 0}


def test_free_molecular_stress_between_partly_specular_walls() -> None:
    params = WALLS | {"width": 1e-4, "g": 0, "u_upper": 1, "acc_lower": 0.8, "acc_upper": 0.5}
    stress = -0.8 * 0.5 / (0.8 + 0.5 - 0.8 * 0.5) / np.sqrt(2 * np.pi)
    assert_close(simulate(params, 200_000, particles=500), "Pxy_upper", stress, 0.02)


def test_barometric_law() -> None:
    params = WALLS | {"width": 1, "g": 2, "u_upper": 0, "acc_lower": 1, "acc_upper": 0}
    density = -10 * np.diff(np.exp(-np.linspace(0, 2, 11))) / (1 - np.exp(-2))
    assert_close(simulate(params, 100_000, particles=1000), "n", density, 0.01)


def test_each_elastic_species_and_a_tracer_follow_their_own_barometric_law() -> None:
    species = {"masses": [3, 0.5, 1], "diameters": [1.5, 1, 1], "fractions": [0, 0.4, 0.6]}
    bed = {"d": 2, "model": "ihs", "alpha": 1, "layers": 0.3, "floor": "thermal"}
    record = simulate(bed | species, 100_000, particles=500)
    for index, mass in enumerate(species["masses"], start=1):
        assert_close(record, f"y_{index}", 1 / mass, 0.02)
        assert_close(record, f"vxvx_{index}", 1 / mass, 0.02)
    assert_close(record, "Pyy_lower", 0.8 * 0.3 * 2 * np.sqrt(np.pi), 0.01)


def test_a_tracer_between_walls_takes_its_own_restitution_and_leaves_the_gas_alone() -> None:
    """Far from the walls T₁/T₂ is (1 + α)/(2 + (1 − α) m₂/m₁), which is 0.6 here."""
    species = {"masses": [1, 1], "diameters": [9, 1], "fractions": [0, 1]}
    walls = {"width": 3, "g": 0, "u_upper": 0, "acc_lower": 1, "acc_upper": 1}
    params = WALLS | walls | species | {"alpha": [[1, 0.5], [0.5, 1]]}
    record = simulate(params, 100_000, particles=500)
    assert_close(record, "T_mean", 1.0, 0.01)
    assert record["values"]["dissipation"] == 0
    middle = [sum(record["values"][key][3:7]) for key in ("n_v2_1", "n_1")]
    assert middle[0] / (2 * middle[1]) == pytest.approx(0.6, rel=0.04)


def departures(arrival: float, restitution: float) -> np.ndarray:
    """The speeds of departure from a sine wall with U = 2, over U, for evenly spaced phases."""
    phases = 2 * np.pi * (np.arange(8000) + 0.5) / 8000
    return np.array([off_sine(2 * arrival, 2.0, restitution, phase) for phase in phases]) / 2


@pytest.mark.parametrize(
    ("restitution", "arrival", "mean", "square"),
    [(1.0, 0.3, 1.843, 3.704), (0.8, 1.0, 1.854, 3.868), (0.3, 1.0, 1.181, 1.520)],
)
def test_sine_wall_gives_the_speeds_of_two_other_methods(
    restitution: float, arrival: float, mean: float, square: float
) -> None:
    speeds = departures(arrival, restitution)
    assert [speeds.mean(), np.mean(speeds**2)] == pytest.approx([mean, square], abs=1.5e-3)


def test_a_fast_particle_gains_twice_the_square_of_the_peak_speed() -> None:
    assert np.mean(departures(50.0, 1.0) ** 2 - 50**2) / 2 == pytest.approx(2, rel=1e-4)


def test_a_particle_that_sticks_leaves_no_faster_than_the_wall() -> None:
    speeds = departures(1.0, 0.0)
    assert speeds.min() > 0
    assert speeds.max() == 1


def test_a_bed_on_a_sawtooth_keeps_its_identities() -> None:
    bed = {"d": 2, "model": "ihs", "alpha": 0.6, "layers": 0.5, "floor": "sawtooth"}
    record, weight = simulate(bed, 100_000, particles=500), np.sqrt(np.pi)
    assert_close(record, "Pyy_lower", weight, 0.01)
    assert_close(record, "dissipation", weight, 0.02)
    assert_close(record, "vyvy", record["values"]["y"], 0.02)


def test_the_step_follows_a_gas_that_fast_walls_heat() -> None:
    walls = {"u_lower": -16, "u_upper": 16, "acc_lower": 1, "acc_upper": 1}
    params = WALLS | walls | {"alpha": 0.7, "width": 0.5, "g": 0}
    assert_close(simulate(params, 400_000, particles=2000), "Pxy_lower", -13.743, 0.005)


SMOOTH = WALLS | {"width": 1, "g": 0, "u_upper": 0, "acc_lower": 0, "acc_upper": 0}
BED = {"d": 2, "model": "ihs", "alpha": 0.9, "layers": 1, "floor": "sine"}
BINARY = BED | {"masses": [2, 1], "diameters": [1, 1], "fractions": [0.5, 0.5]}


@pytest.mark.parametrize(
    ("params", "message"),
    [
        (SMOOTH, "two mirrors"),
        (SMOOTH | {"vib_lower": 1}, "nothing takes the energy"),
        (SMOOTH | {"vib_lower": 1, "alpha": 0.9, "force": 1}, "under a force"),
        (SMOOTH | {"vib_upper": 1, "e_lower": 0.5, "g": 1}, "come to rest"),
        (BED | {"alpha": 1}, "nothing takes the energy"),
        (BED | {"floor": "thermal", "e_lower": 0.5}, "do not apply"),
        (BED | {"floor": "square"}, "floor must be"),
        (BED | {"masses": [2, 1]}, "missing parameters"),
        (BINARY | {"masses": [1, 2]}, "end with 1"),
        (BINARY | {"fractions": [0.5, 0.6]}, "sum to 1"),
        (BINARY | {"diameters": [1, 1, 1]}, "equal lengths"),
        (BINARY | {"alpha": [[0.9, 0.8], [0.7, 0.9]]}, "symmetric"),
        (BINARY | {"model": "ehs"}, "must be ihs"),
        (BINARY | {"fractions": [0, 1], "alpha": [[1, 0.5], [0.5, 1]]}, "nothing takes the energy"),
    ],
)
def test_refuses_bad_walls(params: dict, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        simulate(params)


def test_block_error_of_a_correlated_series() -> None:
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(100_000))
    assert block_error(series, 200) == pytest.approx(5 / np.sqrt(len(series)), rel=0.1)


def test_command_writes_the_seeded_record(tmp_path: Path) -> None:
    params, path = GAS | {"state": "transient", "a": 1, "times": [1]}, tmp_path / "table.json"
    options = ["--collisions", "1", "--particles", "200", "--seed", "7", "-o", str(path)]
    assert main(["--params", json.dumps(params), *options]) == 0
    assert json.loads(path.read_text()) == [simulate(params, 1, seed=7, particles=200)]
    assert json.loads(path.read_text()) != [simulate(params, 1, seed=8, particles=200)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha": 1}, "no steady state"),
        ({"model": "bgk"}, "model"),
        ({"beta": 0.5}, "do not apply"),
        ({"x1": 0.5}, "mass_ratio"),
        ({"x1": 0.5, "mass_ratio": 2, "size_ratio": 1, "phi": 0.1}, "phi"),
        ({"state": "transient", "a": 1, "times": [2, 1]}, "increasing"),
    ],
)
def test_refuses_bad_parameters(changes: dict, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        simulate(GAS | changes)
