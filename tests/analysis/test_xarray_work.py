"""After ordinary xarray work, each helper gives the right answer or an InputError."""

import io
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import kinetic as kn

pytestmark = pytest.mark.filterwarnings("ignore::kinetic.AccuracyWarning")

SMALL = {"accuracy": "quick", "points": 24, "extent": 8}
GRAINS = {"mass": 1e-6, "diameter": 1e-3, "density": 1e4, "temperature": 1e-8}
KINDS = {
    "steady": lambda alpha, m: kn.steady(kn.BGK(alpha, 2, 1 / m), kn.Shear(m), **SMALL),
    "evolve": lambda alpha, m: kn.evolve(kn.ES(alpha, 2), kn.Shear(m / 4), [0.1, 0.3], **SMALL),
    "mixture": lambda alpha, m: kn.evolve(
        kn.BGK(alpha, 2, masses=[2 * m, 1], fractions=[m / 5, 1 - m / 5]),
        kn.Cooling(),
        [0.1, 0.3],
        **SMALL,
    ),
    "transport": lambda alpha, m: kn.transport(kn.BGK(alpha, 2, 1 / m), **SMALL),
}


@pytest.fixture(scope="module")
def runs():
    return {kind: (solve(0.7, 1), solve(0.9, 2)) for kind, solve in KINDS.items()}


def reopened(engine):
    def reopen(result, _):
        return xr.load_dataset(io.BytesIO(result.to_netcdf(engine=engine)), engine=engine)

    return reopen


def joined(result, other, **options):
    return xr.concat([other, result], "run", data_vars="all", join="outer", **options)


DIFFERENT = {"coords": "different", "compat": "equals"}
MINIMAL = {"coords": "minimal", "compat": "override"}
JOINS = {
    "none": lambda r, _: r,
    "concat": lambda r, other: joined(r, other, **DIFFERENT).isel(run=1),
    "concat, drop": lambda r, other: joined(r, other, **DIFFERENT).isel(run=1, drop=True),
    "concat, override": lambda r, other: joined(r, other, **MINIMAL).isel(run=1),
    "concat, unsliced": lambda r, other: joined(r, other, **DIFFERENT),
    "concat, twice": lambda r, _: joined(r, r, **DIFFERENT),
}


def along(dim, index, drop=False):
    return lambda r, _: r.isel({dim: index}, drop=drop) if r.sizes.get(dim) else r


STEPS = {
    **{
        f"reverse {d}": along(d, slice(None, None, -1))
        for d in ("species", "time", "vx", "i", "degree")
    },
    **{f"last {d}": along(d, -1) for d in ("species", "time", "j", "degree", "vy")},
    **{f"drop {d}": along(d, -1, True) for d in ("species", "time", "i", "degree")},
    **{f"slice {d}": along(d, slice(1, None)) for d in ("species", "time", "vx", "degree")},
    "empty": along("time", slice(0)),
    "transpose": lambda r, _: r.transpose(*list(r.dims)[::-1]),
    "squeeze": lambda r, _: r.squeeze(),
    "subset": lambda r, rng: r[[name for name in r.data_vars if rng.random() < 0.6]],
    "drop_vars": lambda r, rng: r.drop_vars([n for n in r.variables if rng.random() < 0.15]),
    "classic": reopened("scipy"),
    "netCDF-4": reopened("h5netcdf"),
}
HARMLESS = {"transpose", "classic", "netCDF-4", *(step for step in STEPS if "reverse" in step)}
"""These lose nothing, so nothing may be refused after them."""


def theory(result):
    table = kn.compare(result).reset_index()
    return table.query("run == 1") if "run" in table else table


def agree(found, expected):
    """Every labelled value is that of the untouched result, and one without labels is among them."""
    if "run" in found.dims:
        found = found.isel(run=1)
    labels = {d: found[d].values for d in expected.dims if d in found.coords}
    expected = expected.sel(labels)
    if set(expected.dims) == set(found.dims) <= set(labels) or expected.dims == found.dims == ():
        np.testing.assert_allclose(found.transpose(*expected.dims), expected, rtol=1e-9, atol=1e-14)
    else:
        among(found.values, expected.values)


def among(found, expected):
    assert np.isclose(np.ravel(found)[:, None], np.ravel(expected), 1e-9, 1e-14, True).any(1).all()


NUMBERS = {
    "moment": lambda r: kn.moment(r, (3, 1)),
    "marginal": lambda r: kn.marginal(r, "x"),
    "evaluate": lambda r: kn.evaluate(r, 0.7, -0.4),
    "speeds": lambda r: kn.speed_distribution(r, [0.5, 1]),
    "to_si": lambda r: kn.to_si(r, **GRAINS).get("cooling_rate"),
    "to_si of f": lambda r: kn.to_si(r, **GRAINS).get("trusted_speed"),
}


@settings(max_examples=16)
@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from(list(JOINS)),
    st.lists(st.sampled_from(list(STEPS)), max_size=3),
    st.integers(0, 1000),
)
def test_right_or_refused(runs, tmp_path_factory, kind, join, steps, seed):
    original, other = runs[kind]
    result, rng = JOINS[join](original, other), np.random.default_rng(seed)
    for step in steps:
        result = STEPS[step](result, rng)

    def attempt(helper):
        try:
            return helper(result)
        except kn.InputError as refusal:
            assert set(steps) - HARMLESS or join not in ("none", "concat")
            # A refusal names its cause, and then after a colon a cure.
            assert re.search(
                r"\w.*: .*\b(select|pass|keep|give|choose|omit|plot|use)\b", str(refusal)
            )

    for helper in NUMBERS.values():
        if (found := attempt(helper)) is not None:
            agree(found, helper(original))
    if (table := attempt(theory)) is not None and len(table):
        # Each computed value must stand beside its own theory.
        pairs = [(t.computed + np.pi * t.theory).values for t in (table, theory(original))]
        among(*pairs)
    attempt(lambda r: kn.plot(r, Figure().add_subplot()))
    attempt(lambda r: kn.to_csv(r, tmp_path_factory.getbasetemp() / "worked.csv"))


def test_a_run_from_a_concatenation_has_its_own_theory():
    runs = [kn.steady(kn.BGK(alpha, 2), kn.Shear(), **SMALL) for alpha in (0.7, 0.9)]
    both = joined(*runs[::-1], **DIFFERENT)
    assert kn.compare(both.isel(run=1)).theory["shear_rate"] == pytest.approx(0.330, abs=5e-4)
    assert kn.compare(both).theory[0, "shear_rate"] == pytest.approx(0.605, abs=5e-4)
    with pytest.raises(kn.InputError, match="provenance"):
        kn.compare(both.isel(run=1)[["viscosity"]])
    assert len(kn.compare(runs[0][["viscosity"]])) == 1
    assert set(xr.Dataset({"a": runs[0].pressure, "b": runs[1].pressure})) == {"a", "b"}


def test_species_go_by_label():
    result = kn.evolve(kn.BGK(0.8, 2, masses=[4, 1]), kn.Cooling(), [1], accuracy="quick")
    theory = kn.compare(result.sel(species=[2, 1])).theory[1.0, "cooling_rate"]
    assert theory == pytest.approx(0.1338, abs=1e-4)
