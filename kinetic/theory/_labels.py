"""Broadcasting by dimension name, for functions that are written for plain arrays."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ParamSpec, TypeAlias

import numpy as np

from kinetic.errors import InputError

#: A number, a sequence, a numpy array or an `xarray.DataArray`.
Values: TypeAlias = Any

P = ParamSpec("P")


def labelled(
    *, inputs: Mapping[str, tuple[str, ...]] | None = None, output: tuple[str, ...] = ()
) -> Callable[[Callable[P, Values]], Callable[P, Values]]:
    """Let a function of numpy arrays take `DataArray`s, and then return one.

    `inputs` names the trailing axes of the arguments that have any, and `output` those of the
    result. All other dimensions are broadcast by name.
    """

    def decorate(function: Callable[P, Values]) -> Callable[P, Values]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def wrapper(*args: P.args, **kwargs: P.kwargs) -> Values:
            # Whoever holds a DataArray has imported xarray; nobody else should pay for it.
            xr = sys.modules.get("xarray")
            given = *args, *kwargs.values()
            if xr is None or not any(isinstance(value, xr.DataArray) for value in given):
                return function(*args, **kwargs)[()]

            arguments = signature.bind(*args, **kwargs).arguments
            arrays = {k: v for k, v in arguments.items() if isinstance(v, xr.DataArray)}
            try:
                xr.align(*arrays.values(), join="exact", copy=False)
            except ValueError:
                raise InputError(
                    f"The labels of {', '.join(arrays)} differ along a shared dimension; "
                    "select the same labels in each."
                ) from None

            trailing = {name: (inputs or {}).get(name, ()) for name in arrays}
            sizes = {
                d: v.sizes[d] for k, v in arrays.items() for d in v.dims if d not in trailing[k]
            }
            reserved = set(output).union(*(inputs or {}).values())
            clash = set(sizes) & reserved
            if clash:
                raise InputError(
                    f"{function.__name__} cannot broadcast along {sorted(clash)}, which it uses "
                    "for its own axes; rename that dimension."
                )
            for name, array in arrays.items():
                order = (*sizes, *trailing[name])
                values = array.transpose(*(d for d in order if d in array.dims)).values
                arguments[name] = values.reshape([array.sizes.get(d, 1) for d in order])

            result = function(**arguments)  # type: ignore[call-arg]
            if result.shape[: result.ndim - len(output)] != tuple(sizes.values()):
                raise InputError(
                    "A plain array adds an axis that the labelled arguments lack; "
                    "pass it as a DataArray."
                )
            return _label(xr, result, (*sizes, *output), list(arrays.values()))

        return wrapper

    return decorate


def _label(xr: Any, values: np.ndarray, dims: tuple[Any, ...], sources: list[Any]) -> Values:
    """Wrap `values` with the coordinates of `sources`, less those on which they disagree."""
    kept = [one.coords.to_dataset() for one in sources]
    kept = [one.drop_dims([d for d in one.dims if d not in dims]) for one in kept]
    coords = xr.merge(kept, compat="minimal", join="exact", combine_attrs="override").coords
    result = xr.DataArray(values, dims=dims, coords=coords)
    if dims[-2:] == ("i", "j"):
        axes = list("xyz"[: values.shape[-1]])
        result = result.assign_coords(i=axes, j=axes)
    return result


def cases(ndim: int, *parameters: np.ndarray) -> Iterator[tuple[tuple[Any, ...], list[float]]]:
    """Yield each set of parameter values, with the part of an `ndim`-axis result that it rules."""
    arrays = [np.array(p, ndmin=ndim) for p in np.broadcast_arrays(*parameters)]
    shape = arrays[0].shape
    for index in np.ndindex(shape):
        part = (slice(None) if n == 1 else i for i, n in zip(index, shape, strict=True))
        yield (*part, ...), [float(array[index]) for array in arrays]
