# Set any key on the command line; with -m, give it several values. See docs/sweeps.md.
defaults:
  - _self_
  - solver: da
  - study: null

instance: demo  # a benchmark's name, a file or a scenario folder
seed: 0

# null keeps the instance's own value.
gamma: null
n_as: null
travel_weight: null
excess_weight: null
park_unused: null
vehicle_cost: null
cost_per_km: null
cost_per_hour: null
min_charge: null
plugs: null
grid_limit: null  # kW
price_per_kwh: null
charging_curve: null  # such as "80%: 20%"
fleet_size: null  # this and the next six: scenarios only
battery_capacity: null
charging_rate: null
max_wait_minutes: null
max_early_minutes: null
consumption: null  # kWh/100km
date: null  # one day of an export with several
demand_seed: null  # draws a new day from the trips
demand_scale: null

check_curve: null  # a charging curve under which each plan is checked again
experiment: eadarp
tracking_uri: null  # null: MLFLOW_TRACKING_URI, else SQLite under outputs/
# Seconds after which a run is ended, and with it a solver of your own and all that it started.
run_timeout: null  # null: twice the solver's time limit and a minute, if it has one
force: false  # run again what the store already has
ray:
  address: null  # null: RAY_ADDRESS, else start Ray on this machine
  num_cpus: null  # of that local Ray; null: the CPUs that the sweep may use
