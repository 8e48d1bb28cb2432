# All operators, then each one removed.
name: operators
overrides:
  - instance=glob(a?-*)
  - gamma=0.1,0.4,0.7
  - n_as=1
  - seed=range(10)
variants:
  - []
  - [solver.ex_pickup=false]
  - [solver.ex_dropoff=false]
  - [solver.ex_2_neighbor=false]
  - [solver.relocate=false]
  - [solver.exchange=false]
  - [solver.two_opt=false]
