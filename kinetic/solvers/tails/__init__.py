"""The option `tails` of `steady`: f in the relative sense, down to a share of its peak."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from kinetic.control.options import Options
from kinetic.equation import Equation, Evaluation, scale_free
from kinetic.errors import ConvergenceError, InputError
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.models.tails import Gain, gain_of, sheared_obstacle
from kinetic.models.term import Source
from kinetic.progress import ProgressBar
from kinetic.results.diagnostics import note
from kinetic.results.variables import label
from kinetic.schemes.states import with_rate
from kinetic.solvers.tails import isotropic, sheared
from kinetic.values import expansions
from kinetic.values.gaussians import SHALLOW
from kinetic.values.shapes import Shape
from kinetic.values.steady import relaxed
from kinetic.values.storage import shapes_of, with_shapes
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array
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
        flow = with_rate(flow, 1.0)
    if not _LEAST <= (share := options.tails) < 1:
        raise InputError(
            f"tails is a share of the peak of f, between {_LEAST:g} and 1, and not {share:g}: give a "
            "number such as 1e-12."
        )
    if not flow.symmetry.isotropic:
        if obstacle := sheared_obstacle(gas, flow):
            raise InputError(
                f"Under shear, tails is not built for {obstacle}: omit it. It is built for a single "
                "dilute gas of IHS or EHS without noise, and for every gas of BGK, ES or BDS."
            )
    elif not _relaxes(gas, flow) and (refusal := isotropic.refusal(gas, flow)):
        raise InputError(refusal)


def with_tails(
    result: xr.Dataset, equation: Equation, now: Evaluation, options: Options, progress: bool | None
) -> xr.Dataset:
    """The `result` of this state with its far tail, or a note on how far that was reached."""
    assert options.tails is not None
    share, cause = options.tails, ""
    try:
        if _relaxes(equation.model, equation.flow):
            result, reached, cause = _gaussian(result, equation, now, share)
        elif equation.flow.symmetry.isotropic:
            result, reached = _isotropic(result, equation, now, share, options.temperature)
        else:
            with ProgressBar("tails", 1.0, progress) as bar:
                result, reached, cause = _sheared(result, equation, now, options, bar)
    except ConvergenceError:
        reached, cause = _share(result), "the solve for the tail did not converge"
    result.attrs |= {"tails": share, "tails_reached": max(reached, share)}
    if reached > share:
        note(
            result,
            f"f is right down to {reached:.1e} of its peak, and not to tails={share:g}, because "
            f"{cause or 'finer resolutions disagree below that'}: ask for no more than that.",
        )
    return result


def _relaxes(gas: Model, flow: Flow) -> bool:
    """Whether f is a sum of Gaussians."""
    gain = gain_of(gas, flow)
    fitted = gain is Gain.REFERENCE and not flow.symmetry.isotropic
    return fitted or gain in (Gain.GAUSSIAN, Gain.EXPANDED)


def _sheared(
    result: xr.Dataset, equation: Equation, now: Evaluation, options: Options, bar: ProgressBar
) -> tuple[xr.Dataset, float, str]:
    (start,), collisions = shapes_of(result), equation.term.collisions(now.state)
    assert start is not None
    assert collisions is not None
    (pair,), (peak,) = collisions.per(now.frequency).pairs, _peaks(result)
    cusp = float(result.get("cusp_exponent", math.inf))
    bulk = sheared.Bulk(start, peak, result.pressure.values, cusp)
    tail = sheared.solve(bulk, pair, _reduced(now.motions[0], now), options, bar)
    if tail.share >= _share(result):
        return result, _share(result), tail.limit
    result = with_shapes(result, [tail.shape], [tail.share * peak])
    return result, tail.share, tail.limit


def _isotropic(
    result: xr.Dataset, equation: Equation, now: Evaluation, share: float, given: float | None
) -> tuple[xr.Dataset, float]:
    """The radial solution also has better moments and rates than the grid's."""
    found, flow = isotropic.solve(equation, now, share, given), equation.flow
    record = dict(found.record)
    if given is not None:
        record |= {f"required_{flow.rate_name}": ((), found.drive), "temperature": ((), given)}
    elif scale_free(equation.model, flow) and "temperature" in result:
        record["temperature"] = ((), (flow.rate / found.drive) ** (1 / flow.exponent))  # type: ignore[attr-defined]
    result = with_shapes(result, found.shapes, found.floors, keep_moments=False)
    for name in record.keys() & result.data_vars.keys():
        values = np.reshape(record[name][1], result[name].shape)
        result[name] = result[name].copy(data=np.where(np.isnan(values), result[name], values))
    return label(result), found.share


def _gaussian(
    result: xr.Dataset, equation: Equation, now: Evaluation, share: float
) -> tuple[xr.Dataset, float, str]:
    """Sums of Gaussians are exact, as far as their sources are and as long as they are positive."""
    dim, gain = equation.grid.dim, gain_of(equation.model, equation.flow)
    share, cause, peaks = min(share, _SHALLOWEST), _NEGATIVE, _peaks(result)
    if "trusted_f" not in result:
        return result, float(result.negativity), cause
    if gain is Gain.REFERENCE:
        share, cause = max(share, _DEEPEST_FIT), "the cooling state is not followed further"
        sources = [_reference(equation, now, share)]
    else:
        sources = equation.term.sources(now.state) or _expanded(equation, now)
    shapes = [relaxed(equation, now, i, terms) for i, terms in enumerate(sources)]
    floors = share * peaks
    if gain is Gain.EXPANDED and ((dips := [_dip(one, dim) for one in shapes]) > floors).any():
        floors = np.maximum(floors, dips)
        share = float(np.max(floors / peaks))
    speeds = [_reach(shape, floor, dim) for shape, floor in zip(shapes, floors, strict=True)]
    depths = np.maximum(-np.log(floors) / SHALLOW, 1)
    shapes = [replace(one, refinement=more) for one, more in zip(shapes, depths, strict=True)]
    if gain is Gain.GAUSSIAN:
        floors = np.minimum(floors, result.trusted_f.values)
    return with_shapes(result, shapes, floors, speeds), share, cause


def _reduced(motion: Motion, now: Evaluation) -> Motion:
    """In units of ν₀ at the temperature of the state."""
    unit = now.frequency
    return Motion(motion.shear / unit, motion.drag / unit, motion.diffusion / unit)


def _reference(equation: Equation, now: Evaluation, share: float) -> list[Source]:
    profile = isotropic.cooling_profile(equation.model, share * math.exp(-_FIT_MARGIN))
    reach = profile.speed_at(_FIT_MARGIN - math.log(share))
    rate = equation.term.frequency(now.state).item()
    terms, error = expansions.fitted(rate, profile, reach, equation.grid.dim)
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
    return [expansions.first_order(*part) for part in parts]


def _reach(shape: Shape, floor: float, dim: int) -> float:
    """Values far below the floor are costly, so the search widens by steps."""
    limit = 10.0
    while (found := shape.reach(floor, dim, limit)) > 0.99 * limit:
        limit *= 2
    return found


def _dip(shape: Shape, dim: int) -> float:
    """The size of the most negative value."""
    v = np.sinh(np.linspace(-4.5, 4.5, 181))
    f = shape.on_product([v, v[90:], v[90::6]][:dim])
    return max(-float(f.min()), 0.0)


def _peaks(result: xr.Dataset) -> Array:
    """The largest value at the nodes of each species, which is finite even if f(0) is not."""
    return result.f.values.reshape(np.size(result.trusted_speed), -1).max(axis=1)


def _share(result: xr.Dataset) -> float:
    """The share of the peak down to which a result is trusted."""
    return min(float(np.max(result.trusted_f.values / _peaks(result))), 1.0)
