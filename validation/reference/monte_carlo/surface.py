"""The bounce off a smooth surface that vibrates with a vanishing amplitude, at the peak speed U."""

import math

from numba import njit

# In the units A = ω = 1. A step this short passes a bounce by too little to matter, and a particle
# that leaves the surface this slowly has stopped chattering.
_SHORTEST_STEP = 1e-6
_AT_REST = 1e-5


@njit(cache=True, error_model="numpy")
def off_sawtooth(arrival: float, peak: float, restitution: float) -> float:
    """The speed of departure from a surface that always moves inward, or stands still."""
    return restitution * arrival + (1 + restitution) * peak


@njit(cache=True, error_model="numpy")
def off_sine(arrival: float, peak: float, restitution: float, phase: float) -> float:
    """The speed of departure of a particle that comes down to the top of the stroke at `phase`.

    In the units A = ω = 1 the surface is at sin t. The gap's second derivative is at most 1, so
    no bounce comes before the root τ of gap + opening·τ − τ²/2.
    """
    time, height, velocity = phase, 1.0, -arrival / peak
    while velocity < 0 or (velocity < 1 and height < 1):
        surface, surface_velocity = math.sin(time), math.cos(time)
        opening = velocity - surface_velocity
        if height <= surface and opening < 0:
            opening *= -restitution
            if opening < _AT_REST and surface < 0:
                return peak  # It rides the surface until that slows down.
            height = surface
            velocity = surface_velocity + opening
        gap = max(height - surface, 0.0)
        step = max(opening + math.sqrt(opening**2 + 2 * gap), _SHORTEST_STEP)
        time += step
        height += velocity * step
    return peak * velocity
