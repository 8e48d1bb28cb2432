# Quality by iteration count, read from the convergence curves.
name: iterations
overrides:
  - instance=glob(a?-*)
  - gamma=0.1,0.4,0.7
  - n_as=1
  - seed=range(10)
