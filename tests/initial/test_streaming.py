"""Mean flows, selections, and rows that do not belong in one sample."""

import numpy as np
import pandas as pd
import pytest

import kinetic as kn
from kinetic.cli import main
from kinetic.initial.particles import doubts

PROFILES = {
    "Couette": lambda s: 6 * s,
    "Poiseuille": lambda s: 24 * s * (1 - s),
    "two shears": lambda s: 12 * abs(s - 0.5),
    "band": lambda s: 3 * np.tanh(20 * (s - 0.5)),
    "Bagnold": lambda s: 40 * (1 - (1 - s) ** 1.5),
    "waves": lambda s: 2 * np.sin(6 * np.pi * s),
}


def grains(count=1000, seed=0):
    rng = np.random.default_rng(seed)
    v = rng.normal(size=(count, 2)) @ [[1.1, -0.4], [0, 0.8]]
    return pd.DataFrame(np.hstack([v, rng.random((count, 3))]), columns=["vx", "vy", "x", "y", "z"])


def warnings_of(sample):
    return " ".join(doubts(sample, np.ones(1), np.ones(1)))


def assert_pressure(sample, frame):
    np.testing.assert_allclose(np.cov(sample.velocities.T), frame[["vx", "vy"]].cov(), rtol=0.03)


@pytest.mark.parametrize(("profile", "axis"), list(zip(PROFILES, "xyzxyz", strict=True)))
def test_a_profile_is_noticed_and_removed(profile, axis):
    still = grains(2000)
    moving = still.assign(vx=still.vx + PROFILES[profile](still[axis]))
    assert "subtract_flow=True" in warnings_of(kn.Particles(moving))
    assert not warnings_of(kn.Particles(moving, subtract_flow=False))
    sample = kn.Particles(moving, subtract_flow=True)
    assert_pressure(sample, still)
    assert not warnings_of(sample)


def test_a_flow_that_cannot_be_removed_warns():
    frame = grains()
    frame["vx"] += 3 * np.sin(2 * np.pi * frame.x) * np.cos(2 * np.pi * frame.y)
    assert "subtract it yourself" in warnings_of(kn.Particles(frame, subtract_flow=True))


def test_a_gap_in_the_positions_is_refused():
    frame = grains()
    frame.loc[3, "y"] = np.nan
    with pytest.raises(kn.InputError, match="lacks some x, y or z"):
        kn.Particles(frame, subtract_flow=True)


@pytest.mark.parametrize("count", [10, 100, 3000])
def test_skewed_heavy_tails_in_a_temperature_gradient_are_no_flow(count):
    for seed in range(4):
        frame, rng = grains(count, seed), np.random.default_rng(seed + 100)
        frame["vx"] = rng.standard_t(3, count) * np.exp(3 * frame.y)
        frame["vy"] = (rng.exponential(size=count) - 1) * np.exp(3 * frame.y)
        assert not warnings_of(kn.Particles(frame))


def between_walls(shear):
    gas, walls = grains().assign(type=1), grains(200, 1).assign(type=2, vy=0)
    walls["y"] = np.resize([-0.02, 1.02], 200)
    walls["vx"] = 12 * np.sign(walls.y)
    return pd.concat([gas.assign(vx=gas.vx + shear * gas.y), walls])


def test_a_selection_has_its_own_flow():
    assert not warnings_of(kn.Particles(between_walls(0)).select(1))
    assert "mean flow" in warnings_of(kn.Particles(between_walls(6)).select(1))
    assert_pressure(kn.Particles(between_walls(6), subtract_flow=True).select(1), grains())
    assert_pressure(
        kn.Particles(kn.Particles(between_walls(6)).select(1), subtract_flow=True), grains()
    )


def test_segregated_species_get_no_drift_from_their_common_flow():
    frame = grains()
    sample = kn.Particles(
        frame.assign(vx=frame.vx + 9 * frame.y), frame.y > 0.5, subtract_flow=True
    )
    lower, upper = (sample.select(k).velocities.mean(axis=0) for k in (0, 1))
    np.testing.assert_allclose(lower, upper, atol=0.15)


def test_the_command_selects(tmp_path):
    between_walls(6).to_csv(tmp_path / "v.csv")
    line = (
        "evolve --model bgk --flow cooling --alpha 1 --dim 2 --accuracy quick --times 0 --select 1"
    )
    files = ["--initial", str(tmp_path / "v.csv"), "-o", str(tmp_path / "run.csv")]
    assert main([*line.split(), "--subtract-flow", *files]) == 0
    pressure = grains()[["vx", "vy"]].cov().values
    found = pd.read_csv(tmp_path / "run.csv").pressure_xy.item()
    assert found == pytest.approx(2 * pressure[0, 1] / pressure.trace(), rel=0.03)


@pytest.mark.parametrize(
    ("column", "values", "words"),
    [
        ("radius", [0.5, 1], "radius"),
        ("Diameter [mm]", [2, 3], "diameter"),
        ("density", [2500, 7800], "density"),
        ("element", ["Fe", "Al"], "element"),
        ("m", [8, 1], "masses"),
        ("Time", [1000.0, 1000.5], "several times"),
        ("frame", [1, 2], "several times"),
        ("id", range(500), "several times"),
        ("weight", [1, 2], "weight"),
    ],
)
def test_pooling_warns(column, values, words):
    frame = grains().assign(**{column: np.resize(values, 1000)})
    assert words in warnings_of(kn.Particles(frame))
    labels = np.arange(1000) // 500 if column == "id" else np.arange(1000) % 2
    assert not warnings_of(kn.Particles(frame, labels).select(1))


def test_elements_can_be_selected():
    frame = grains().assign(element=["Fe", "Al"] * 500, T=np.arange(1000))
    iron = kn.Particles(frame).select("Fe")
    np.testing.assert_array_equal(iron.velocities, frame[["vx", "vy"]][::2])
    assert not warnings_of(iron)


def test_frozen_grains_warn_and_rounded_velocities_do_not():
    assert "100 of the sample's" in warnings_of(kn.Particles(between_walls(0), np.ones(1200)))
    assert not warnings_of(kn.Particles(grains(5000).round({"vx": 0, "vy": 0})))
