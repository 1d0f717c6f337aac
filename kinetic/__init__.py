"""A deterministic solver for the kinetic equations of granular gases.

The physics is Santos and Astillero, Phys. Rev. E 72, 031308 (2005); equation numbers refer to it.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
