"""Generated days in a town, as a planner's folder."""

import random
from pathlib import Path

from eadarp.model.clock import format_clock
from eadarp.writing import write_atomically

SETTINGS = {
    "day_start": "6:00",
    "day_end": "20:00",
    "speed": 30,
    "discharge_rate": 9,
    "charging_rate": 22,
    "gamma": 0.2,
    "max_ride_minutes": 45,
}
TOWN_KM, WINDOW = 12, 15
FIRST_PICKUP, LAST_PICKUP = 7 * 60, 18 * 60
STATIONS = {"Yard plug,0,0": 11, "East,3,2": 22, "West,-3,-2": 22}  # and their kW


def write_day(
    folder: Path,
    requests: int,
    vehicles: int,
    seed: int = 0,
    battery: int = 40,
    plugs: int | None = None,
    *,
    last_pickup: int = LAST_PICKUP,
    window: int = WINDOW,
    **settings: float,
) -> None:
    """Write a random day into the folder.

    With `plugs` at each of the three stations, the yard's are slow and the others fast.
    """
    draw = random.Random(seed).random

    def place() -> str:
        return f"{TOWN_KM * (draw() - 0.5):.2f},{TOWN_KM * (draw() - 0.5):.2f}"

    def request(number: int) -> str:
        opens = FIRST_PICKUP + int((last_pickup - FIRST_PICKUP) * draw())
        return f"R{number},{place()},{place()},{format_clock(opens)},{format_clock(opens + window)}"

    tables = {
        "settings.yaml": [f"{key}: {value}" for key, value in (SETTINGS | settings).items()],
        "requests.csv": [
            "name,pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_earliest,pickup_latest",
            *map(request, range(requests)),
        ],
        "vehicles.csv": [
            "name,seats,battery_capacity",
            *(f"V{k},6,{battery}" for k in range(vehicles)),
        ],
        "depots.csv": ["name,x,y", "Yard,0,0"],
        "stations.csv": ["name,x,y", *STATIONS],
    }
    if plugs:
        rows = (f"{station},{rate},{plugs}" for station, rate in STATIONS.items())
        tables["stations.csv"] = ["name,x,y,charging_rate,plugs", *rows]
    for name, lines in tables.items():
        write_atomically(folder / name, "\n".join(lines) + "\n")


def write_electric_rush(folder: Path, seed: int) -> None:
    """Write a day of 120 requests in three hours, for dear vehicles with small batteries.

    Seeds 2 and 3, 6 and 7 and so on have two plugs at each station, and the others no limit.
    """
    plugs = 2 if seed // 2 % 2 else None
    last_pickup = FIRST_PICKUP + 180
    write_day(folder, 120, 40, seed, 10, plugs, last_pickup=last_pickup, vehicle_cost=1000)


def write_tiny_rush(folder: Path, seed: int) -> None:
    """Write a morning of three requests and two vans that mostly must charge, with a rush in it."""
    rng = random.Random(seed)
    write_day(
        folder,
        3,
        2,
        seed,
        battery=rng.choice([8, 14]),
        last_pickup=FIRST_PICKUP + rng.choice([30, 90]),
        window=rng.choice([5, 15, 45]),
        gamma=rng.choice([0.2, 0.5]),
        charging_rate=rng.choice([6, 22]),
        cost_per_hour=rng.choice([0, 12, 60]),
        stop_minutes=rng.choice([0, 4]),
        vehicle_cost=rng.choice([0, 5]),
    )
    begins = FIRST_PICKUP + rng.randint(-15, 75)
    rush = format_clock(begins), format_clock(begins + rng.choice([15, 60]))
    factor = rng.choice([1.25, 1.5, 2])
    write_atomically(folder / "traffic.csv", "from,to,factor\n{},{},{}\n".format(*rush, factor))
    write_atomically(folder / "stations.csv", "name,x,y\nEast,3,2\n")
