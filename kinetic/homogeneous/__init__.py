"""Homogeneous states on a velocity grid, with or without uniform shear, steady or in time."""
