"""The largest input that is accepted."""

MAX_REQUESTS = 50_000
MAX_VEHICLES = 5_000
MAX_STATIONS = 1_000
MAX_DEPOTS = 10_000
MAX_MATRIX_PLACES = 12_000
MAX_TRAFFIC_PERIODS = 1_440
MAX_TARIFF_PERIODS = 2_000
MAX_MAGNITUDE = 1e9  # beyond it, rounding error outgrows the solvers' tolerances
