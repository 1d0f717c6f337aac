"""The settings of the first mesh between walls, for the forecast and for each level of accuracy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fineness:
    """The settings of a mesh. Speeds are in the local √T, and depths in √T/ν₀."""

    y_order: int
    """The Gauss nodes in an element, which is the degree of its polynomial plus 1."""
    layer: float
    """The depth of the element at a wall, times the relative jump of f there."""
    variation: float
    """The change of ln n or ln T across one element."""
    vy_order: int
    """The Gauss nodes in a panel of v_y."""
    grazing: float
    """The width of the panels next to v_y = 0."""
    panel: float
    """The width of the other panels."""
    spacing: float
    """The width of a cell along v_x."""
    extent: float
    """How far the velocities reach, before the allowance for gravity and for a wall's kicks."""
    across: float = 1.3
    """No beam is displaced along v_z, so its cells may be this much wider than those along v_x."""


# fmt: off
MESHES = {
    #                    y_order  layer  variation  vy_order  grazing  panel  spacing  extent
    "forecast": Fineness(3,       0.5,   0.9,       4,        0.4,     1.8,   1.0,     5.5),
    "bed":      Fineness(3,       0.5,   0.9,       5,        0.4,     2.1,   1.0,     5.0),
    "quick":    Fineness(3,       0.3,   0.7,       4,        0.3,     1.8,   0.7,     5.5),
    "standard": Fineness(4,       0.06,  0.75,      5,        0.15,    2.1,   0.56,    6.0),
    "fine":     Fineness(5,       0.02,  0.8,       6,        0.05,    1.8,   0.45,    6.8),
}
# fmt: on
