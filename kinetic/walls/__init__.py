"""Steady states between two parallel walls, on a mesh in the position y and the velocity."""
