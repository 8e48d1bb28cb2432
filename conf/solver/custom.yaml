# Your own Python function; see docs/your-own-solver.md. Add its keys with +solver.KEY=VALUE.
name: custom
_target_: ???  # as in mine.solve
time_limit: null
