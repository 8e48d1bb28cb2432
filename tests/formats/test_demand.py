"""Days that are drawn from a scenario's own trips."""

import numpy as np
import pytest

import eadarp
from tests.formats.test_trip_tables import Folder

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def day(tmp_path):
    """Thirty go from A to B in the morning, and ten from B to A in the afternoon."""
    rows = [f"M{at},A,B,8:{at:02},7:{at:02}" for at in range(30)]
    rows += [f"E{at},B,A,16:{3 * at:02},15:{3 * at:02}" for at in range(10)]
    Folder(tmp_path).read("Name,From,To,PU Time,booked_at", *rows)
    return tmp_path


def test_a_seed_gives_one_day(day):
    first, again, other = (eadarp.read(day, demand_seed=seed) for seed in (1, 1, 2))
    assert first.fingerprint == again.fingerprint != other.fingerprint
    assert first.n_requests == 40 and first.settings()["demand_seed"] == 1


def test_a_larger_scale_adds_riders(day):
    small, large = (eadarp.read(day, demand_seed=3, demand_scale=scale) for scale in (0.5, 2))
    assert (small.n_requests, large.n_requests) == (20, 80)
    assert set(small.names.requests) < set(large.names.requests)


def test_trips_keep_their_kind_their_notice_and_their_spread(day):
    drawn = eadarp.read(day, demand_scale=50)
    times, places = drawn.earliest[:2000], np.array(drawn.names.nodes[:2000])
    assert np.array_equal(times < 720, places == "A")
    assert (times < 720).mean() == pytest.approx(0.75, abs=0.03)
    assert (times.min(), times.max()) == (480, 987)
    assert np.array_equal(times - drawn.rules.booked_at, np.full(2000, 60))


def test_a_rider_is_drawn_with_all_their_trips(tmp_path):
    rows = "Ada,A,B,8:00,11:00", "Ben,A,B,8:30,", "Cy,A,B,8:40,14:00"
    Folder(tmp_path).read("Name,From,To,PU Time,Return time", *rows)
    drawn = eadarp.read(tmp_path, demand_scale=10)
    returns = [each for each in drawn.requests if each.return_of]
    assert drawn.n_requests - len(returns) == 30 and len(returns) > 10
    stays = {
        drawn.nodes[each.pickup].earliest - drawn.nodes[each.return_of].earliest for each in returns
    }
    assert stays == {180, 320}


@pytest.mark.parametrize(
    "values",
    [{"demand_seed": -1}, {"demand_seed": 0.5}, {"demand_scale": 0}, {"demand_scale": 1e5}],
)
def test_faulty_values(day, values):
    with pytest.raises(eadarp.InputError, match=next(iter(values))):
        eadarp.read(day, **values)
