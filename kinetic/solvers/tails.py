"""The option `tails` of `steady`: f in the relative sense, down to a share of its peak."""

import math
from dataclasses import replace

import numpy as np

from kinetic.errors import Code, ConvergenceError, Finding, InputError
from kinetic.flows import Flow
from kinetic.homogeneous.equation import Equation, Evaluation
from kinetic.homogeneous.solve import SteadyRun
from kinetic.homogeneous.tails import GridSolution, sheared_tail
from kinetic.homogeneous.values import relaxed
from kinetic.models.base import Model
from kinetic.models.states import Goal
from kinetic.models.term import Gain, Source
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.radial.tails import cooling_profile, with_radial_tails
from kinetic.values.gaussians import SHALLOW, first_order_sources, fitted_sources
from kinetic.values.shapes import Shape
from kinetic.values.storage import record_values, stored_shape, with_shapes
from kinetic.velocity.moments import Moments

_LEAST = 1e-250
"""A share below this leaves f too near the end of the floating-point numbers."""
_SHALLOWEST, _DEEPEST_FIT = 1e-12, 1e-60
"""Sums of Gaussians go at least as deep as the first, and a fitted one no deeper than the second."""
_FIT_MARGIN, _FIT_ERROR = 16.0, 1e-3
"""A fitted gain goes deeper in its logarithm than f by the first, and is as good as the second."""
_NEGATIVE = "this model's f turns negative there"


def check_tails(gas: Model, flow: Flow, options: Options) -> None:
    """Raise unless this tail can be computed."""
    assert options.tails is not None
    if options.temperature:  # The rate is then the unknown, and is not 0.
        flow = flow.with_rate(1.0)
    share = options.tails
    if not _LEAST <= share < 1:
        raise InputError(
            f"tails is a share of the peak of f, between {_LEAST:g} and 1, and not {share:g}: give a "
            "number such as 1e-12."
        )
    if not flow.symmetry.isotropic:
        if obstacle := _sheared_obstacle(gas, flow):
            raise InputError(
                f"Under shear, tails is not built for {obstacle}: omit it. It is built for a single "
                "dilute gas of IHS or EHS without noise, and for every gas of BGK, ES or BDS."
            )
    elif not _relaxes(gas, flow) and gas.radial_term() is None:
        raise InputError(
            f"tails is not built for the model {gas.name} ({type(gas).__name__}): omit it, or choose "
            "IHS, EHS, IMM, EMM, BGK, ES or BDS."
        )


def with_tails(run: SteadyRun, goal: Goal, options: Options, progress: bool | None) -> SteadyRun:
    """The run of a steady state with its far tail, or with a finding on how far that was reached."""
    assert options.tails is not None
    share, cause = options.tails, "finer resolutions disagree below that"
    try:
        if _relaxes(goal.gas, goal.flow):
            run, reached, cause = _gaussian(run, share)
        elif goal.flow.symmetry.isotropic:
            now = run.solution.now
            run, reached = with_radial_tails(run, goal, share, now.state, now.drive)
        else:
            with ProgressBar("tails", 1.0, progress) as bar:
                run, reached, cause = _sheared(run, options, bar)
    except ConvergenceError:
        reached = _share(run)
        cause = "the solve for the tail did not converge"
    text = (
        f"f is right down to {reached:.1e} of its peak, and not to tails={share:g}, because {cause}: ask "
        "for no more than that."
    )
    findings = [Finding(Code.UNFINISHED, text)] if reached > share else []
    return run.updated(findings=findings, tails=share, tails_reached=max(reached, share))


def _relaxes(gas: Model, flow: Flow) -> bool:
    """Whether f is a sum of Gaussians."""
    gain = gas.tail_gain(flow)
    fitted = gain is Gain.REFERENCE and not flow.symmetry.isotropic
    return fitted or gain in (Gain.GAUSSIAN, Gain.EXPANDED)


def _sheared(run: SteadyRun, options: Options, bar: ProgressBar) -> tuple[SteadyRun, float, str]:
    """The run with the tail of sheared hard spheres, the share that it reaches, and why no further."""
    equation, now = run.solution.equation, run.solution.now
    collisions = equation.term.collisions(now.state)
    assert collisions is not None
    (pair,) = collisions.per(now.frequency).pairs
    (peak,) = _peaks(run)
    cusp = run["cusp_exponent"].values.item() if "cusp_exponent" in run else math.inf
    known = GridSolution(stored_shape(run), peak, run["pressure"].values, cusp)
    tail = sheared_tail(known, pair, now.motions[0].per(now.frequency), options, bar)
    if tail.share >= _share(run):
        return run, _share(run), tail.limit
    values = record_values(equation.grid, [tail.shape], run["f"].values, [tail.share * peak])
    return with_shapes(run, values), tail.share, tail.limit


def _gaussian(run: SteadyRun, share: float) -> tuple[SteadyRun, float, str]:
    """The run with its tail as a sum of Gaussians, the share that it reaches, and why no further.

    Such a sum is exact as far as its sources are, and is positive.
    """
    equation, now = run.solution.equation, run.solution.now
    dim = equation.grid.dim
    gain = equation.model.tail_gain(equation.flow)
    share = min(share, _SHALLOWEST)
    cause = _NEGATIVE
    peaks = _peaks(run)
    if "trusted_f" not in run:
        return run, float(run["negativity"]), cause
    if gain is Gain.GAUSSIAN and "gaussian_rate" not in run:
        return run, _share(run), "the model's term is more than a relaxation to Gaussians"
    if gain is Gain.REFERENCE:
        share = max(share, _DEEPEST_FIT)
        cause = "the cooling state is not followed further"
        sources = [_reference(equation, now, share)]
    else:
        sources = equation.term.sources(now.state) or _expanded(equation, now)
    shapes = [relaxed(equation, now, i, terms) for i, terms in enumerate(sources)]
    floors = share * peaks
    if gain is Gain.EXPANDED:
        dips = np.array([_dip(one, dim) for one in shapes])
        if np.any(dips > floors):
            floors = np.maximum(floors, dips)
            share = float(np.max(floors / peaks))
    speeds = [_reach(shape, floor, dim) for shape, floor in zip(shapes, floors, strict=True)]
    depths = np.maximum(-np.log(floors) / SHALLOW, 1)
    shapes = [replace(one, refinement=more) for one, more in zip(shapes, depths, strict=True)]
    if gain is Gain.GAUSSIAN:
        floors = np.minimum(floors, run["trusted_f"].values)
    values = record_values(equation.grid, shapes, run["f"].values, floors, speeds)
    return with_shapes(run, values), share, cause


def _reference(equation: Equation, now: Evaluation, share: float) -> list[Source]:
    profile = cooling_profile(equation.model, share * math.exp(-_FIT_MARGIN))
    reach = profile.speed_at(_FIT_MARGIN - math.log(share))
    rate = equation.term.frequency(now.state).item()
    terms, error = fitted_sources(rate, profile, reach, equation.grid.dim)
    if error > _FIT_ERROR:
        raise ConvergenceError("No sum of Maxwellians fits the reference.")
    return terms


def _expanded(equation: Equation, now: Evaluation) -> list[list[Source]]:
    """Each species' gain is the Maxwellian at T times a quadratic, which its second moments fix."""
    state, gas = now.state, equation.gas
    rates = equation.term.frequency(state)
    second = Moments.of(state.grid, now.rates.change / rates + state.f).second
    variances = now.frequency**2 / (gas.masses * state.scale**2)
    parts = zip(rates.ravel(), variances, second, strict=True)
    return [first_order_sources(*part) for part in parts]


def _reach(shape: Shape, floor: float, dim: int) -> float:
    """The speed at which f falls to the floor. Values far below are costly, so the search widens."""
    limit = 10.0
    found = shape.reach(floor, dim, limit)
    while found > 0.99 * limit:
        limit *= 2
        found = shape.reach(floor, dim, limit)
    return found


def _dip(shape: Shape, dim: int) -> float:
    """The size of the most negative value."""
    v = np.sinh(np.linspace(-4.5, 4.5, 181))
    f = shape.on_product([v, v[90:], v[90::6]][:dim])
    return max(-float(f.min()), 0.0)


def _peaks(run: SteadyRun) -> Array:
    """The largest value at the nodes of each species, which is finite even if f(0) is not."""
    return run["f"].values.reshape(len(run["f"]), -1).max(axis=1)


def _share(run: SteadyRun) -> float:
    """The share of the peak down to which a result is trusted."""
    return min(float(np.max(run["trusted_f"].values / _peaks(run))), 1.0)


def _sheared_obstacle(model: Model, flow: Flow) -> str | None:
    """What keeps the tail of this model from being computed under shear, if anything."""
    gas = model.composition
    gain = model.tail_gain(flow)
    if gain is None:
        return f"the model {model.name} ({type(model).__name__})"
    if gain is not Gain.COLLISIONS:
        return None
    if len(gas) > 1:
        return f"a mixture of {model.name}"
    if gas.packing_fraction:
        return f"a dense gas of {model.name}"
    frictions, bath_temperature = flow.solvent(1)
    if frictions.any() and bath_temperature:
        return f"{model.name} with a bath_temperature above 0"
    if gas.law and (np.diff(gas.law.speeds * (1 + gas.law.values)) <= 0).any():
        return "an alpha(u) that falls so fast that (1 + alpha)·u does too"
    return None
