"""Hydra: from overrides and config files to the cells of a sweep."""
