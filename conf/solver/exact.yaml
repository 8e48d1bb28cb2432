name: exact
iterations: null  # nodes of the search tree
time_limit: null  # 120 s unless there is an iteration limit
fragment_budget: 200000
