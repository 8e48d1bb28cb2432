# The paper's results on type a.
name: main_a
overrides:
  - instance=glob(a?-*)
  - gamma=0.1,0.4,0.7
  - n_as=1
  - seed=range(50)
