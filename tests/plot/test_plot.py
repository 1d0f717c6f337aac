import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import kinetic as kn
from kinetic import theory

QUICK = {"accuracy": "quick"}


@pytest.fixture(autouse=True)
def headless():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def sheared():
    return kn.steady(kn.BGK(0.7, dim=2), kn.Shear())


@pytest.fixture(scope="module")
def history():
    return kn.evolve(kn.EMM(0.8, dim=2), kn.Cooling(), [0, 1, 2], **QUICK)


@pytest.fixture(scope="module")
def table():
    return kn.sweep(kn.steady, ["bgk", "ihs"], "shear", alpha=[0.9, 0.7], dim=2, **QUICK)


def drawn(ax, style):
    return [line for line in ax.lines if line.get_linestyle() == style and len(line.get_xdata())]


def test_contours_lie_on_the_levels_of_the_exact_f(sheared, ax):
    lines = kn.plot.contours(sheared, ax).collections[1]
    assert len(lines.levels) >= 8
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        exact = theory.shear_distribution(*path.vertices[::10].T, alpha=0.7)
        np.testing.assert_allclose(np.log10(exact), level, atol=0.02)


def test_contours_of_a_tabulated_gain_reach_far_down(ax):
    kn.plot.contours(kn.steady(kn.IHS(0.9), kn.Shear(), **QUICK), ax)
    assert len(ax.collections[1].levels) >= 7 and not ax.texts


def test_marginals_have_the_exact_variances(sheared, ax):
    lines = kn.plot.marginals(sheared, ax).lines[:2]
    variances = np.diag(theory.steady_shear_pressure(0.7, dim=2))
    for line, variance in zip(lines, variances, strict=True):
        v, f = line.get_data()
        assert np.trapezoid(v**2 * np.nan_to_num(f), v) == pytest.approx(variance, rel=1e-3)
    assert lines[0].get_linestyle() != lines[1].get_linestyle()


@pytest.mark.parametrize(
    ("draw", "exact"), [(kn.plot.marginals, stats.norm.pdf), (kn.plot.speeds, stats.rayleigh.pdf)]
)
def test_noise_is_not_drawn(history, ax, draw, exact):
    one = history.isel(time=0)
    noisy = one.assign(f=one.f + np.random.default_rng(0).normal(0, 1e-5, one.f.shape))
    v, f = draw(noisy, ax).lines[0].get_data()
    shown = np.isfinite(f)
    assert v[shown].max() > 3
    np.testing.assert_allclose(f[shown], exact(v[shown]), rtol=0.1)


@pytest.mark.parametrize("draw", [kn.plot.contours, kn.plot.marginals, kn.plot.speeds])
def test_an_untrusted_f_leaves_a_note(sheared, ax, draw):
    ripples = sheared.f * np.cos(np.pi * np.arange(sheared.sizes["vy"]))
    draw(sheared.assign(f=ripples, trusted_speed=0.0), ax)
    assert "too rough" in ax.texts[0].get_text() and not ax.collections


def test_haffs_law_runs_between_the_times(history, ax):
    (line,) = drawn(kn.plot.time_series(history, ax=ax), "-")
    t, temperature = line.get_data()
    assert len(t) > 20
    np.testing.assert_allclose(temperature, (1 + 0.18 * t / 2) ** -2)


def test_exact_and_approximate_theory_differ_in_style(table, ax):
    kn.plot.curves(table, "viscosity", ax)
    (exact,), (_,) = drawn(ax, "-"), drawn(ax, "--")
    alpha, viscosity = exact.get_data()
    beta, zeta = (1 + alpha) / 2, (1 - alpha**2) / 2
    np.testing.assert_allclose(viscosity, beta / (beta + zeta) ** 2)
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), [0.7, 0.9])
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), table.viscosity[0, ::-1])


def test_unconverged_points_are_open(table, ax):
    flags = table.moment_converged.where((table.alpha > 0.8) | (table.degree < 4), 0)
    kn.plot.curves(table.assign(moment_converged=flags).sel(model="ihs"), "a2", ax)
    solid, hollow = ax.lines[:2]
    assert np.isnan(solid.get_ydata()[0])
    assert hollow.get_markerfacecolor() == "none" and list(hollow.get_xdata()) == [0.7]


def test_every_kind_of_result_has_a_figure_of_its_own_numbers(sheared, history, table):
    gas, before = kn.IHS(0.8, dim=2), dict(matplotlib.rcParams)

    def first_curve(result, symbol, panel=0):
        axes = kn.plot(result).figure.axes
        assert symbol in axes[0].get_ylabel() and all(ax.has_data() for ax in axes)
        x, y = np.array(axes[panel].lines[0].get_data(), float)
        assert np.isfinite(y).any()
        return x[np.isfinite(y)], y[np.isfinite(y)]

    v, f = first_curve(sheared, "V_y", panel=1)
    bulk = abs(v) < 2
    assert f[bulk] == pytest.approx(kn.marginal(sheared, "x", v[bulk]).values, rel=1e-3)
    assert first_curve(history, "T/T(0)")[1] == pytest.approx(history.temperature.values)
    assert np.isin(first_curve(table, r"\eta")[1], table.viscosity).all()

    mixture = kn.steady(kn.IHS(0.8, dim=2, masses=(4, 1)), kn.Cooling(), **QUICK)
    v, density = first_curve(mixture, "T_s")
    assert np.trapezoid(density, v) == pytest.approx(1, abs=2e-3)

    study = kn.convergence(gas, kn.Shear(), points=[36, 44], extent=8.5, **QUICK)
    assert first_curve(study, "change")[1].item() == study.viscosity_change[0]

    bars = kn.plot(coefficients := kn.transport(gas, **QUICK)).patches
    heights = [bar.get_height() for bar in bars if bar.get_gid() == "computed"]
    assert heights == [coefficients[n] for n in ("viscosity", "conductivity", "mu", "diffusion")]
    assert dict(matplotlib.rcParams) == before


def test_given_axes_are_used(sheared, ax):
    assert kn.plot(sheared, ax) is ax
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("PDF", b"%PDF"), ("svg", b"<svg")])
def test_files(history, tmp_path, suffix, mark):
    path = tmp_path / f"figure.{suffix}"
    kn.plot.save_figure(history[["a2", "temperature"]], path)
    assert mark in path.read_bytes()[:400]
    assert list(tmp_path.iterdir()) == [path] and not pyplot.get_fignums()


def test_a_failure_leaves_the_old_file(sheared, tmp_path):
    path = tmp_path / "figure.png"
    path.write_text("old")
    for arguments in [
        (sheared.drop_vars("f"), path),
        (sheared, tmp_path / "figure.doc"),
        (sheared, tmp_path / "missing" / "figure.png"),
        (path, sheared),
    ]:
        with pytest.raises(kn.InputError):
            kn.plot.save_figure(*arguments)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_bad_input(sheared, history, table):
    for call in [
        lambda: kn.plot(sheared.f),
        lambda: kn.plot(sheared, ax="left"),
        lambda: kn.plot.speeds(history, time=0.5),
        lambda: kn.plot.speeds(history, species=1),
        lambda: kn.plot.contours(table),
        lambda: kn.plot.time_series(sheared, "a2"),
        lambda: kn.plot.curves(table, "viscocity"),
        lambda: kn.plot.coefficients(sheared),
        lambda: kn.plot.convergence(table),
    ]:
        with pytest.raises(kn.InputError):
            call()
