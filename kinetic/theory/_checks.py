"""Validation of arguments. Each check returns its argument in the form that formulas use."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from kinetic import checks
from kinetic.errors import InputError
from kinetic.theory._labels import Values

MODELS = ("ihs", "ehs", "bgk", "es", "bds", "imm", "emm")

#: Relative distance within which a value counts as lying on a pole or a bound.
ROUNDING = 1e-12


def finite(name: str, value: Values) -> np.ndarray:
    value = checks.magnitude(name, value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length; give a regular array.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} is {value!r}; give a real number or an array of them.")
    require(name, array, np.isfinite(array), "a finite number")
    return array.astype(float, copy=False)


def require(name: str, array: np.ndarray, valid: np.ndarray, cure: str) -> np.ndarray:
    if not valid.all():
        raise InputError(f"{name} = {array[~valid].flat[0]:.12g} is out of range; give {cure}.")
    return array


def positive(name: str, value: Values) -> np.ndarray:
    array = finite(name, value)
    return require(name, array, array > 0, "a positive number")


def non_negative(name: str, value: Values) -> np.ndarray:
    array = finite(name, value)
    return require(name, array, array >= 0, "zero or a positive number")


def restitution(alpha: Values) -> np.ndarray:
    array = finite("alpha", alpha)
    return require("alpha", array, (array >= 0) & (array <= 1), "a value from 0 to 1")


def prandtl_number(prandtl: Values, dim: int) -> np.ndarray:
    array = finite("prandtl", prandtl)
    cure = f"at least {dim - 1}/{dim}, which keeps the tensor R of Eq. (4.12) positive"
    return require("prandtl", array, array >= (dim - 1) / dim - ROUNDING, cure)


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def dimension(dim: int) -> int:
    if not is_integer(dim) or dim not in (2, 3):
        raise InputError(f"dim = {dim!r} is not supported; give 2 for disks or 3 for spheres.")
    return int(dim)


def one_of(name: str, value: str, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value.lower() not in options:
        raise InputError(f"{name} = {value!r} is unknown; give one of {', '.join(options)}.")
    return value.lower()


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(
            f"The shapes of {listed} do not broadcast; give them equal lengths or separate axes."
        ) from None


def together(**arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Broadcast the arrays against each other."""
    shape = common_shape(**{name: array.shape for name, array in arrays.items()})
    return tuple(np.broadcast_to(array, shape) for array in arrays.values())
