"""A two-request instance on which kernels are compiled."""

import numpy as np

from eadarp.model.instance import Instance
from eadarp.model.travel import Travel


def sample_instance() -> Instance:
    return Instance(
        name="sample",
        travel=Travel(np.arange(18.0).reshape(9, 2)),
        service=np.zeros(9),
        load=np.array([1, 1, -1, -1, 0, 0, 0, 0, 0]),
        earliest=np.zeros(9),
        latest=np.full(9, 100.0),
        max_ride=np.full(2, 30.0),
        origins=np.array([4, 5]),
        seats=np.full(2, 2),
        initial_charge=np.full(2, 100.0),
        battery=np.full(2, 100.0),
        gamma=np.zeros(2),
        destinations=np.array([6, 7]),
        stations=np.array([8]),
        charging_rate=1.0,
        discharge_rate=1.0,
        travel_weight=0.75,
        excess_weight=0.25,
        n_as=1,
    )
