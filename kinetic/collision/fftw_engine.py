"""Shears as batches of one-dimensional Fourier transforms."""

import threading
from weakref import WeakKeyDictionary

import numpy as np
import pyfftw

from kinetic.collision.rotation import Engine, LineShifts
from kinetic.numerics import Array

_PLANNER = threading.Lock()


class FftwEngine(Engine):
    """Multiplies by the transform of each line's stencil, so it equals the stencil sum.

    Neighbours along the idle axis are transformed together, as one complex number. Plans are
    estimated, because measured ones change the last bits from run to run.
    """

    def __init__(self, points: int, idle: int, stencil: int) -> None:
        self._idle = idle
        shape = (points, points, (idle + 1) // 2)
        self._values = pyfftw.zeros_aligned(shape, complex)
        self._spectrum = pyfftw.zeros_aligned(shape, complex)
        self._real = self._values.view(float)[..., :idle]
        self._multipliers: WeakKeyDictionary[LineShifts, np.ndarray] = WeakKeyDictionary()
        options = {"flags": ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"), "threads": 1}
        with _PLANNER:
            # Along axis 0 the stride is long, so that shear goes through a transposed spectrum.
            spectra = (self._spectrum.swapaxes(0, 1), self._spectrum)
            self._plans = [
                (
                    pyfftw.FFTW(self._values, spectrum, (axis,), "FFTW_FORWARD", **options),
                    pyfftw.FFTW(spectrum, self._values, (axis,), "FFTW_BACKWARD", **options),
                )
                for axis, spectrum in enumerate(spectra)
            ]

    def rotate(
        self,
        f: Array,
        shears: tuple[LineShifts, LineShifts],
        out: Array,
        swaps: tuple[bool, bool],
        add: bool,
    ) -> None:
        if self._idle % 2:
            self._values[..., -1] = 0
        self._real[...] = f.swapaxes(0, 1) if swaps[0] else f
        for axis, shear in ((1, shears[0]), (0, shears[1]), (1, shears[0])):
            forward, backward = self._plans[axis]
            forward.execute()
            self._spectrum *= self._multiplier(shear)
            backward.execute()
        result = self._real.swapaxes(0, 1) if swaps[1] else self._real
        if add:
            out += result
        else:
            out[...] = result

    def _multiplier(self, shear: LineShifts) -> np.ndarray:
        if shear not in self._multipliers:
            points, size = shear.weights.shape
            offsets = (shear.starts[:, None] + np.arange(size))[..., None]
            phases = np.exp(2j * np.pi / points * (offsets * np.arange(points) % points))
            multiplier = np.einsum("js,jsk->jk", shear.weights, phases) / points
            self._multipliers[shear] = multiplier[..., None]
        return self._multipliers[shear]
