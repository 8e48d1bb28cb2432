"""The table of rush hours."""

import datetime

import openpyxl
import pytest

import eadarp
from eadarp.model.traffic import Traffic
from tests.formats.test_running import Day

HEADER = "from,to,factor"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def day(tmp_path):
    return Day(tmp_path, "rush-hour")


def hours(*periods):
    return Traffic.of_periods((60 * begin, 60 * end, factor) for begin, end, factor in periods)


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, "16:00,17:30,0.8", "7:00,9:00,1.5"],
        [
            HEADER,
            "0:00,7:00,1",
            "7:00,8:00,1.5",
            "8:00,9:00,1.5",
            "16:00,17:30,80%",
            "20:00,0:00,3",
        ],
        ["Rush hours", "Name;Start;End;Multiplier", "AM;7 AM;9 AM;1,5", "PM;4 PM;5:30 PM;0,8x"],
        ["factor,to,from", "1.500,0900,0700", "0.8,1730,1600"],
        [HEADER, "2026-03-02 07:00,2026-03-02 09:00,1.5", "2026-03-02 16:00,2026-03-02 17:30,0.8"],
    ],
)
def test_spellings(day, lines):
    day.write("traffic.csv", *lines)
    assert day.read().traffic == hours((7, 9, 1.5), (16, 17.5, 0.8))


@pytest.mark.parametrize("name", ["rush_hours.csv", "Rush hours.csv", "traffic profile.csv"])
def test_other_names_of_the_table(day, name):
    (day.path / "traffic.csv").rename(day.path / name)
    assert day.read().traffic == hours((7, 9, 2))


def test_a_sheet(tmp_path, run_here):
    path = tmp_path / "day.xlsx"
    run_here("init", path)
    book = openpyxl.load_workbook(path)
    sheet = book.create_sheet("Traffic")
    sheet.append(["From", "To", "Factor"])
    sheet.append([datetime.time(7), datetime.timedelta(hours=9), 1.5])
    sheet.append([datetime.time(12), datetime.time(0), 0.5])
    book.save(path)
    assert eadarp.read(path).traffic == hours((7, 9, 1.5), (12, 24, 0.5))
    (tmp_path / "traffic.csv").write_text("from,to,factor\n")
    with pytest.warns(UserWarning, match="traffic.csv is not read"):
        assert eadarp.read(tmp_path).has_traffic


def test_a_night_reaches_into_the_morning(day):
    day.write("traffic.csv", HEADER, "22:00,6:30,0.5")
    assert day.read().traffic == hours((-2, 6.5, 0.5))


@pytest.mark.parametrize("late", ["1:00,2:00", "25:00,26:00", "1:00 +1,2:00 +1"])
def test_a_day_that_crosses_midnight(day, late):
    day.settings = day.settings.replace("18:00", "3:00")
    day.write("traffic.csv", HEADER, f"{late},3", "23:00,0:30,0.5", "5:00,7:00,2")
    assert day.read().traffic == hours((5, 7, 2), (23, 24.5, 0.5), (25, 26, 3))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("8:30,10:00,2", "8:30 to 10:00 overlaps .*7:00 to .*9:00 in row 2"),
        ("7:00,9:00,2", "overlaps"),
        ("22:00,7:30,2", "overlaps"),
        ("10:00,10:00,2", "to: the period must end after it starts"),
        ("17:00,16:00,2", "to: the period must end after it starts"),
        ("10:00,11:00,0", "factor: must be a number from 0.01"),
        ("10:00,11:00,-1", "factor: must be a number from 0.01"),
        ("10:00,11:00,+50%", "factor: give a multiple"),
        ("10:00,11:00,", "factor: a value is needed"),
        (",11:00,2", "from: a value is needed"),
        ("soon,11:00,2", "from: 'soon' is not a clock time"),
    ],
)
def test_refusals(day, row, cause):
    day.write("traffic.csv", HEADER, "7:00,9:00,2", row)
    with pytest.raises(eadarp.InputError, match=cause) as refusal:
        day.read()
    assert "traffic.csv, row" in str(refusal.value) and "row 3" in str(refusal.value)


def test_tables_that_change_nothing(day):
    (day.path / "traffic.csv").unlink()
    plain = day.read().fingerprint
    for lines in ([HEADER], [HEADER, "7:00,9:00,1"]):
        day.write("traffic.csv", *lines)
        assert day.read().fingerprint == plain
    day.write("traffic.csv", "street,from,to", "High Street,May,June")
    with pytest.raises(eadarp.InputError, match="found no column factor"):
        day.read()
    day.write("traffic.csv", HEADER, "4:00,5:30,2")
    with pytest.warns(UserWarning, match="outside the service day"):
        assert day.read().fingerprint == plain
    day.write("traffic.csv", "from,to,factr", "7:00,9:00,2")
    with pytest.raises(eadarp.InputError, match="Did you mean 'factor'"):
        day.read()


def test_a_ride_factor_multiplies_the_drive_in_traffic(day):
    day.settings = day.settings.replace("max_ride_minutes: 90", "max_ride_factor: 1.5")
    day.write(
        "requests.csv",
        "name,pickup_place,dropoff_place,pickup_earliest,pickup_latest,dropoff_earliest,dropoff_latest",
        "Peak,A,B,,,8:30,8:30",
        "Noon,A,B,,,12:30,12:30",
        "Into the peak,A,B,6:30,6:54,,",  # 5 minutes at full speed, and 5 at half
        "Out of it,A,B,,,9:05,9:30",
        "Across,A,B,6:00,12:00,,",
    )
    drives = [20, 10, 15, 15, 20]
    assert day.read("stop_minutes: 1").max_ride == pytest.approx([1.5 * (1 + x) for x in drives])
