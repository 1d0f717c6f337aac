"""Numerical building blocks that know no physics."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
