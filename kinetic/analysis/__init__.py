"""From a dataset to numbers: moments, values of f, comparison with theory and SI units."""
