# The paper's results on type u.
name: main_u
overrides:
  - instance=glob(u?-*)
  - gamma=0.1,0.4,0.7
  - n_as=1
  - seed=range(50)
