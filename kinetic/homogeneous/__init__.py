"""Homogeneous states on a velocity grid."""
