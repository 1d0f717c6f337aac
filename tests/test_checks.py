import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic as kn
from kinetic import checks

TEXTS = ["7e−1", "7E–1", "\u00a00.7\u200b", "7.0D-1", "7/10", "+.7"]
ODD = [np.True_, np.complex128(0.7), np.timedelta64(1, "s"), np.ma.masked, 10**400, "1/0", "70%"]
CONTAINERS = {
    "series": pd.Series([4.0, 1.0], index=[1, 2]),
    "column": pd.DataFrame([4.0, 1.0]),
    "row": pd.DataFrame({1: [4.0], 2: [1.0]}),
    "xarray": xr.DataArray([4.0, 1.0], {"species": [1, 2]}),
    "values": {1: 4.0, 2: 1.0}.values(),
    "masked": np.ma.array([4.0, 1.0]),
}


@pytest.mark.parametrize("text", TEXTS)
def test_a_number_is_read_as_it_was_pasted(text):
    assert checks.number("alpha", text) == 0.7


@pytest.mark.parametrize("value", ODD, ids=lambda value: type(value).__name__)
def test_what_only_converts_to_a_float_is_refused(value):
    with pytest.raises(kn.InputError, match="alpha must be"):
        checks.number("alpha", value)


@pytest.mark.parametrize("values", CONTAINERS.values(), ids=CONTAINERS)
def test_a_container_gives_its_values(values):
    assert kn.IHS(0.9, masses=values).masses == (4, 1)
    assert kn.Channel(5, wall_velocities=values).wall_velocities == (4, 1)


def test_a_table_gives_times():
    gas, quick = kn.BGK(0.9, 2), {"accuracy": "quick"}
    times = pd.DataFrame([0.05, 0.1])
    assert kn.evolve(gas, kn.Cooling(), times, **quick).time.values.tolist() == [0.05, 0.1]
    table = kn.sweep("evolve", gas, "cooling", alpha=pd.DataFrame([0.8]), times=times, **quick)
    assert (table.alpha.item(), table.time.values.tolist()) == (0.8, [0.05, 0.1])


@pytest.mark.parametrize("given", [{1: 4.0, 2: 1.0}, {1.0, 0.5}, b"\x01\x02"], ids=repr)
@pytest.mark.parametrize(
    "call",
    [
        lambda x: kn.IHS(0.9, masses=x),
        lambda x: kn.IHS([x, x], masses=[2, 1]),
        lambda x: kn.Channel(5, wall_temperatures=x),
        lambda x: kn.Suspension(x),
        lambda x: kn.Maxwellian(velocity=x),
        lambda x: kn.evolve(kn.BGK(0.9, 2), kn.Cooling(), x),
        lambda x: kn.sweep("steady", "bgk", "shear", alpha=0.9, masses=x),
    ],
)
def test_keys_and_unordered_items_are_refused(call, given):
    with pytest.raises(kn.InputError):
        call(given)


def test_the_command_plots_whatever_backend_a_notebook_has_exported(tmp_path):
    kn.save(kn.steady(kn.BGK(0.8, 2), kn.Cooling(), accuracy="quick"), tmp_path / "gas.nc")
    command = [sys.executable, "-m", "kinetic", "plot", str(tmp_path / "gas.nc")]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "not_installed"}, check=True)
    assert (tmp_path / "gas.png").exists()
