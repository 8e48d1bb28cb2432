_target_: or_tools.solve
time_limit: 60
