# More visits to each station.
name: n_as
overrides:
  - instance=glob([a?-*,u?-*,r?-*])
  - gamma=0.1,0.4,0.7
  - n_as=1,2,3,inf
  - seed=range(10)
