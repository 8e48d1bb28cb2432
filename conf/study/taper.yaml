# Charging that slows to a fifth from 80% on: plans made without it, and plans made for it.
name: taper
overrides:
  - instance=glob([a?-*,r?-*])
  - gamma=0.4,0.7
  - n_as=1,inf
  - solver=lns
  - solver.iterations=80000
  - seed=range(3)
variants:
  - ['check_curve="80%: 20%"']
  - ['charging_curve="80%: 20%"']
