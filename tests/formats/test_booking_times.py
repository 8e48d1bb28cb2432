"""The column `booked_at`."""

import math

import pytest

import eadarp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BEFORE = -math.inf
WINDOWS = ("9:00,9:10", "11:00,11:10")


@pytest.fixture
def read(tmp_path):
    def read(heading, cells, windows=WINDOWS, hours=("6:00", "18:00")):
        lines = [f"name,pickup_x,pickup_y,to_x,to_y,pickup_earliest,pickup_latest,{heading}"]
        for name, window, cell in zip("AB", windows, cells, strict=True):
            lines.append(f"{name},1,0,2,0,{window},{cell}")
        (tmp_path / "requests.csv").write_text("\n".join(lines) + "\n")
        (tmp_path / "vehicles.csv").write_text("name,seats\nVan,4\n")
        (tmp_path / "depots.csv").write_text("name,x,y\nYard,0,0\n")
        settings = "day_start: {}\nday_end: {}\nspeed: 60\nmax_ride_minutes: 90\n"
        (tmp_path / "settings.yaml").write_text(settings.format(*hours))
        return eadarp.read(tmp_path)

    return read


@pytest.mark.parametrize(
    ("heading", "cells", "times"),
    [
        ("booked_at", ("", "10:30:30"), [BEFORE, 630.5]),
        ("Booking Time", ("5:00 AM", "1:00 PM"), [300, 780]),
        ("Created at", ("2026-03-02 8:00", "2026-03-02 10:00"), [480, 600]),
        ("booked_at", ("0805", "1030"), [485, 630]),
        ("booked_at (s)", ("28800", "36000"), [480, 600]),
        ("booked_at", ("2026-02-20", "10:00"), [BEFORE, 600]),
        ("booked_at,date", ("3/3/26 8:00,3/4/26", "3/4/26 10:00,3/4/26"), [BEFORE, 600]),
        (
            "Booking date,Booking time,date",
            ("27.2.2026,8:00,2.3.2026", "2.3.2026,10:00,2.3.2026"),
            [BEFORE, 600],
        ),
    ],
)
def test_spellings(read, heading, cells, times):
    assert read(heading, cells).rules.booked_at.tolist() == times


def test_an_empty_column_is_no_rule(read):
    assert read("booked_at", ("", "")).rules.booked_at is None


def test_bookings_of_earlier_days_and_other_zones(read):
    windows = [f"2026-03-02T{hour}:00+01:00,2026-03-02T{hour}:10+01:00" for hour in (10, 11)]
    instance = read("booked_at", ("2026-02-11T15:00Z", "2026-03-02T09:30Z"), windows)
    assert instance.rules.booked_at.tolist() == [BEFORE, 630]


def test_a_night(read):
    instance = read("booked_at", ("10:00", "0:30"), ("1:00,1:10",) * 2, ("22:00", "3:00"))
    assert instance.rules.booked_at.tolist() == [600, 1470]


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("booked_at", ("front desk", "10:00"), "row 2: booked_at: 'front desk' is not a clock"),
        ("booked_at", ("#N/A", "7"), "spreadsheet's error"),
        ("booked_at", ("2026-13-45 8:00", ""), "not a date"),
        ("booked_at", ("2026-03-01 8:00", "2026-03-02 10:00"), "Set the day's `date`"),
        ("booked_at", ("2026-03-01 15:00", "2026-03-01 16:00"), "Set the day's `date`"),
        ("booked_at (km)", ("8:00", "9:00"), "the unit 'km' cannot be used"),
        ("booked_at,booked_at", ("8:00,7:00", "8:00,"), "appears twice"),
    ],
)
def test_what_is_in_doubt_is_refused(read, heading, cells, message):
    with pytest.raises(eadarp.InputError, match=message):
        read(heading, cells)
