# The paper's results on type r.
name: main_r
overrides:
  - instance=glob(r?-*)
  - gamma=0.1,0.4,0.7
  - n_as=1
  - seed=range(50)
