"""Isotropic states and their linear responses, as equations in the speed alone."""
