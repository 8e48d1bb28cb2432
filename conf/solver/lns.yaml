name: lns
iterations: null  # with neither limit, the effort suits the size of the instance
time_limit: null
stagnation: null
target_cost: null
set_partitioning: true
threads: 1  # Ray reserves a CPU for each
