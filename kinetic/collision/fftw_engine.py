"""Shears as batches of one-dimensional Fourier transforms."""

import threading
from weakref import WeakKeyDictionary

import numpy as np
import pyfftw

from kinetic.collision.rotation import Engine, Turns
from kinetic.numerics import Array

_PLANNER = threading.Lock()


class FftwEngine(Engine):
    """Multiplies by the transform of each line's stencil, so it equals the stencil sum.

    Neighbours along the idle axis are transformed together, as one complex number. Plans are
    estimated, because measured ones change the last bits from run to run.
    """

    def __init__(self, points: int, idle: int, stencil: int, kind: np.dtype) -> None:
        shape = (points, points, idle // 2)
        self._values = pyfftw.zeros_aligned(shape, complex)
        self._spectrum = pyfftw.zeros_aligned(shape, complex)
        self._real = self._values.view(float)
        self._multipliers: WeakKeyDictionary[Turns, np.ndarray] = WeakKeyDictionary()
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

    def __call__(self, turns: Turns, f: Array, turned: Array, back: bool = False) -> None:
        if turns not in self._multipliers:
            weights = turns.weights[np.dtype(float)]
            points, size = weights.shape[-2:]
            spread = np.zeros((*turns.starts.shape, points))
            for k in range(size):
                spread += weights[..., k, None] * np.eye(points)[(turns.starts + k) % points]
            self._multipliers[turns] = np.fft.ifft(spread)[..., None]
        turned = turned.reshape(len(f), -1, *f.shape[1:])
        if back:
            f[...] = 0
        for species, turn in np.ndindex(turned.shape[:2]):
            plain = f[species].swapaxes(0, 1) if turns.swaps[turn] else f[species]
            self._real[...] = turned[species, turn] if back else plain
            for shear in (0, 1, 0):
                forward, backward = self._plans[1 - shear]
                forward.execute()
                self._spectrum *= self._multipliers[turns][int(back), turn, shear]
                backward.execute()
            if back:
                plain += self._real
            else:
                turned[species, turn] = self._real
