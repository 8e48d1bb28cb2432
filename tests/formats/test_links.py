"""A road network in place of a matrix."""

import itertools

import numpy as np
import pytest

import eadarp
from eadarp.model.travel import NO_WAY
from tests.formats.test_trip_tables import OUT, OWN, Folder

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path)
    (tmp_path / "travel_times.csv").unlink()
    return folder


def test_drives_follow_the_quickest_way(folder):
    links = "Yard,A,60,1", "A,B,600,2", "A,X,120,3", "X,B,180,4", "X,B,200,1", "B,Yard,0,0.5"
    folder.write("links.csv", "from,to,seconds,km", *links)
    instance = folder.read(OWN, OUT)
    assert (instance.travel_time(1, 2), instance.distance(1, 2)) == (5, 7)
    assert (instance.travel_time(2, 1), instance.distance(2, 1)) == (1, 1.5)
    assert eadarp.solve(instance, iterations=10).travel_time == 6


@pytest.mark.parametrize("seed", range(5))
def test_times_and_distances_are_those_of_a_plain_search(folder, seed):
    rng, names = np.random.default_rng(seed), ["Yard", "A", "B", *map(str, range(9))]
    ring = list(itertools.pairwise([*range(11), 0]))
    best = np.full((12, 12), np.inf)  # a thousand to the minute, and one to the km
    lines = ["from,to,minutes,km"]
    for a, b in [*ring, (11, 0), *rng.integers(11, size=(15, 2))]:
        minutes, km = rng.integers(1, 4), rng.integers(1, 9)
        lines.append(f"{names[a]},{names[b]},{minutes},{km}")
        best[a, b] = min(best[a, b], 1000 * minutes + km)
    np.fill_diagonal(best, 0)
    for via in range(12):
        best = np.minimum(best, best[:, via, None] + best[via])
    folder.write("links.csv", *lines)
    travel = folder.read(OWN, OUT).travel
    rows = [travel.row_by_heading[name.lower()] for name in names]
    found = (1000 * travel.matrix + travel.lengths)[np.ix_(rows, rows)]
    assert np.array_equal(found, np.where(np.isinf(best), 1000 * NO_WAY, best))


def test_streets_that_are_listed_once(folder):
    folder.write("links.csv", "from,to,minutes", "Yard,A,4", "A,B,6")
    with pytest.raises(eadarp.InputError, match=r"(?s)pickup_place: .*missing_legs: as back"):
        folder.read(OWN, OUT)
    assert folder.read(OWN, OUT, more_settings="missing_legs: as back").travel_time(2, 1) == 6


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["from,to,minutes", "Yard,A,-4"], "row 2: a time cannot be -4"),
        (["from,to,minutes", "Yard,A,#N/A"], "row 2: a spreadsheet's error"),
        (["from,to,minutes", "Yard,A,4", "A,Yard,4"], "'B' is not in .*links.csv"),
        (["from,to,time", "Yard,A,400", "A,B,300", "B,Yard,350"], "travel_time_unit: seconds"),
        ([",A,B", "A,0,1", "B,1,0"], "expected a link in each row"),
    ],
)
def test_faults(folder, lines, message):
    folder.write("links.csv", *lines)
    with pytest.raises(eadarp.InputError, match=message):
        folder.read(OWN, OUT)


def test_links_beside_a_matrix_are_refused(folder):
    folder.write("links.csv", "from,to,minutes", "Yard,A,4")
    folder.places("A", "B")
    with pytest.raises(eadarp.InputError, match="Keep only one"):
        folder.read(OWN, OUT)
