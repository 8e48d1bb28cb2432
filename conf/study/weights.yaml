# Travel time against excess ride time, over the weights.
name: weights
overrides:
  - instance=glob(a?-*)
  - gamma=0.4
  - n_as=1
  - seed=range(10)
variants:
  - [travel_weight=1, excess_weight=0]
  - [travel_weight=0.9, excess_weight=0.1]
  - [travel_weight=0.75, excess_weight=0.25]
  - [travel_weight=0.5, excess_weight=0.5]
  - [travel_weight=0.25, excess_weight=0.75]
  - [travel_weight=0.1, excess_weight=0.9]
