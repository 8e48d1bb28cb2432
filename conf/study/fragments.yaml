# Fragment statistics, which depend on neither gamma nor the seed.
name: fragments
overrides:
  - instance=glob([a?-*,u?-*,r?-*])
  - gamma=0.1
  - n_as=1
