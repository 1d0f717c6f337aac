"""The discretisation of velocity space: grid, symmetry, moments, advection and interpolation."""
