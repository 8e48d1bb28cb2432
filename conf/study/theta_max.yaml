# Sensitivity to the highest threshold.
name: theta_max
overrides:
  - instance=glob(a?-*)
  - gamma=0.1,0.4,0.7
  - n_as=1
  - solver.theta_max=0.6,0.9,1.2,1.5,1.8,2.1,2.4
  - seed=range(10)
