"""Hydra: from overrides and config files to the cells of a sweep.

A `command` is read into axes, the `grid` composes a config for each combination of them,
`expand` has those resolved, and `build` makes cells of them.
"""
