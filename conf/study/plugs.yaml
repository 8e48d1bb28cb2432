# A limit on plugs, in place of the limit on visits.
name: plugs
overrides:
  - instance=glob([a?-*,r?-*])
  - gamma=0.7
  - solver=lns
  - solver.time_limit=10
variants:
  - [n_as=inf, 'plugs=1,2,inf']
  - [n_as=1]
