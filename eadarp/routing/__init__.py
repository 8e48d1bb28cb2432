"""Compiled route evaluation, shared by all solvers."""
