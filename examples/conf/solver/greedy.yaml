_target_: greedy.solve
time_limit: 2
width: 4
