"""Every reader of a result gives its components the same names, and distrusts the same values."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

import kinetic as kn
from kinetic.cli.printout import render


@pytest.fixture(scope="module")
def table():
    return kn.sweep(kn.steady, "bgk", "shear", alpha=[0.8, 0.9], dim=2, progress=False)


def flagged(result, flags):
    return result.assign(moment_converged=result.moment_converged * flags)


@pytest.mark.parametrize(
    ("flags", "lost"),
    [
        ([1, 1, 1], set()),
        ([1, 1, 0], {"a3", "moment_ratio_6"}),
        ([1, 0, 1], {"a2", "a3", "moment_ratio_4", "moment_ratio_6"}),
        ([0, 1, 1], None),
    ],
)
def test_readers_agree(table, tmp_path, flags, lost):
    result = flagged(kn.full_result(table, alpha=0.8), flags)
    compared = kn.compare(result).converged
    names = set(compared.index)
    lost = names if lost is None else lost
    assert set(compared.index[~compared]) == lost

    kn.to_csv(result, tmp_path / "run.csv")
    row = pd.read_csv(tmp_path / "run.csv", keep_default_na=False).iloc[0]
    assert names <= set(row.index)
    assert set(row.unconverged.split()) & (names | {"residual"}) == lost

    hidden = {line.split()[0] for line in render(result).splitlines() if "not converged" in line}
    assert hidden & names == lost


def test_a_lost_moment_opens_the_markers_of_higher_ones(table):
    ax = kn.plot.curves(flagged(table, [1, 0, 1]), "moment_ratio", Figure().add_subplot())
    filled = [line.get_ydata() for line in ax.lines if line.get_gid()]
    assert len(filled) == 2 and pd.isna(filled).all()
