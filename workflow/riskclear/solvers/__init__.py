"""Thin access to the optimisation solvers."""
