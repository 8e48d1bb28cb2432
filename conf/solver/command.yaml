# Your own program; see docs/your-own-solver.md.
name: command
command: ???  # as in [./solver, '{instance}', '{seed}', '{time_limit}', '{plan}']
time_limit: 60
