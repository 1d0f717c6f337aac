"""Numerical schemes: iterations, preconditioners, time steppers and characteristics."""
