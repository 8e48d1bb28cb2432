"""Instances, plans and results: frozen data with no I/O."""
