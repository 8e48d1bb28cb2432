"""`eadarp tune`: searches a solver's parameters with Optuna, and tests what it finds.

A `request` holds the `space` to search and the `cases` to run. The `race` takes settings from the
sampler and has them run on the cases. It depends on the runs' results alone, and not on their
timing, so the same command replays it from the store and has no state of its own to resume.
"""
