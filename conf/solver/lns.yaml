name: lns
iterations: null  # with neither limit, the effort suits the size of the instance
time_limit: null
stagnation: null
target_cost: null
set_partitioning: true
threads: 1  # Ray reserves a CPU for each
elimination_share: 0.4  # where vehicles have a cost
hot_factor: 1.0
cold_factor: 1.0
cycle_factor: 1.0
most_removed: null  # this and blink: null suits the kind of day
blink: null
removal: null  # a function of yours, as in mine.remove
removal_share: 0.1  # of the steps
