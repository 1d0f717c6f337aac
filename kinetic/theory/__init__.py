"""The closed forms of Santos and Astillero, Phys. Rev. E 72, 031308, with its misprints corrected.

Every function broadcasts over numpy arrays, and by dimension name over `xarray.DataArray`s.
Rates are in units of ν₀, Eq. (2.14), times in 1/ν₀(0), and velocities in √(T/m).
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
