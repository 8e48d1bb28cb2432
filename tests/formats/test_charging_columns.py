"""Curves, connectors, grids, prices and shifts, as the tables give them."""

import pytest

import eadarp
from eadarp.formats.benchmark_writer import format_benchmark
from tests.formats.test_trip_tables import OWN, Folder

TRIPS = OWN, "Out,A,B,9:00,9:10"
TAPER = [(0, 50), (0.8, 10)]
SHIFTS = "name,driver,seats,battery_capacity,shift_start,shift_end"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Depot(Folder):
    def __init__(self, path):
        super().__init__(path)
        self.write("vehicles.csv", "name,seats,battery_capacity,features", "Van,4,40,CCS")

    def day(self, settings="", **tables):
        for name, lines in tables.items():
            self.write(f"{name}.csv", *lines)
        return self.read(*TRIPS, more_settings=f"discharge_rate: 10\n{settings}\n")

    def with_curve(self, cell, heading="charging_curve"):
        return self.day(vehicles=[f"name,seats,battery_capacity,{heading}", f'Van,4,40,"{cell}"'])

    def with_stations(self, headings, *cells, settings="", **tables):
        rows = [f"{name},Yard,{own}" for name, own in zip("PQR", cells, strict=False)]
        stations = [f"name,place,{headings}", *rows]
        return self.day(f"charging_rate: 11\n{settings}", stations=stations, **tables)


@pytest.fixture
def depot(tmp_path):
    return Depot(tmp_path)


def in_kilowatts(owner):
    return [(share, round(60 * rate, 9)) for share, rate in owner.charging_curve]


def steps(tariff):
    return {begin / 60: price for begin, price in zip(*tariff, strict=True)}


@pytest.mark.parametrize(
    ("cell", "curve"),
    [
        ("0%: 50; 80%: 10", TAPER),
        ("0 %: 50 kW, 80 %: 10 kW", TAPER),
        ("0%:50,80%:10", TAPER),
        ("0%: 50\n80%: 10\n", TAPER),
        ("80% = 10kW | 0 = 50000 W", TAPER),
        ("0% 50 kW 80% 10 kW", TAPER),
        ("0-80%: 50; 80-100%: 10", TAPER),
        ("{'0%': 50, '80%': 10, '100%': 0}", TAPER),
        ("0%: 7,4, 82,5%: 3,7", [(0, 7.4), (0.825, 3.7)]),
        ("90%: 0", [(0.9, 0)]),
        ("n/a", []),
    ],
)
def test_spellings_of_a_curve(depot, cell, curve):
    assert in_kilowatts(depot.with_curve(cell).vehicles[0]) == curve


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("0%: 10; 80%: 50", "rates may only fall"),
        ("0: 50; 0.8: 10", "is 0.8% meant, or 80%"),
        ("0%: 50; 0,8%: 10", "is 0.8% meant, or 80%"),
        ("0: 50; 30: 10", "is 30% meant, or 30 kWh"),
        ("0%:50,5,80%:10", "decimal commas"),
        ("0%: 50; 0%: 10", "two rates"),
        ("0%: 50; 180%: 10", "at most 100%"),
        ("0-70%: 50; 80%: 10", "ends at 70%"),
        ("0%: 50000", "50000 W|5e\\+04 W"),
        ("0%: 50 kWh", "cannot be used here"),
        ("0%: -5", "at least 0"),
        ("0%: 0", "nothing is ever charged"),
        ("50", "no step of a curve"),
        ("50: 0%; 10: 80%", "no step of a curve"),
    ],
)
def test_a_curve_in_doubt_is_refused(depot, cell, cause):
    with pytest.raises(eadarp.InputError, match=f"row 2: charging_curve: .*({cause})"):
        depot.with_curve(cell)


def test_a_curve_takes_the_unit_of_its_heading(depot):
    day = depot.with_curve("0%: 50000; 80%: 10000", "Charge curve (W)")
    assert in_kilowatts(day.vehicles[0]) == TAPER


@pytest.mark.parametrize(
    "value",
    [
        "0%: 50; 80%: 10  # a taper",
        '"0%: 50; 80%: 10"',
        "{0%: 50, 80%: 10}",
        "\n  0%: 50\n  80%: 10",
        "\n  - 0%: 50\n  - 80%: 10",
    ],
)
def test_the_settings_give_every_battery_a_curve(depot, value):
    vehicles = "name,seats,battery_capacity,charging_curve", "A,4,40,", "B,4,40,0%: 7", "C,4,,"
    day = depot.day(f"charging_curve: {value}", vehicles=vehicles)
    assert list(map(in_kilowatts, day.vehicles)) == [TAPER, [(0, 7)], []]


@pytest.mark.parametrize(
    "line", ["charging_curve;0%: 50; 80%: 10", "charging_curve: 0%: 50; 80%: 10"]
)
def test_a_table_of_settings_keeps_every_step(depot, line):
    depot.day()
    (depot.path / "settings.yaml").unlink()
    others = "day_start;6:00", "day_end;20:00", "max_ride_minutes;60", "discharge_rate;10"
    depot.write("settings.csv", *others, line)
    assert in_kilowatts(eadarp.read(depot.path).vehicles[0]) == TAPER


def test_a_stations_curve_stands_for_its_rate(depot):
    day = depot.with_stations("charging_curve", "0%: 50; 80%: 10", "80%: 6")
    assert [60 * each.rate for each in day.chargers] == pytest.approx([50, 11])
    assert day.station_outlet(0, 1).steps == ((0, 11 / 60), (32, 0.1))


def test_a_connector_shares_the_features_with_riders_needs(depot):
    day = depot.with_stations("needs", "ccs", "CHAdeMO", "any")
    assert [each.needs for each in day.chargers] == [{"CCS"}, {"CHAdeMO"}, set()]
    assert [day.station_outlet(0, station).rate > 0 for station in range(3)] == [True, False, True]
    assert not day.requests[0].needs


def test_a_connector_that_nearly_matches_is_asked_about(depot):
    with pytest.raises(eadarp.InputError, match=r"row 2: needs: .*Did you mean 'CCS'"):
        depot.with_stations("needs", "CSS")
    with pytest.warns(UserWarning, match="cannot charge"):
        day = depot.with_stations("needs", "CSS", settings="values: {needs: {CSS: CSS}}")
    assert day.station_outlet(0, 0).rate == 0
    vehicles = "name,seats,battery_capacity,features", "Van,4,40,Type 2"
    day = depot.with_stations("needs", "Type 1", "any", vehicles=vehicles)
    assert day.chargers[0].needs == {"Type 1"}


@pytest.mark.parametrize("heading", ["features", "Connector"])
def test_a_column_of_connectors_says_who_can_charge(depot, heading):
    vehicles = f"name,seats,battery_capacity,{heading}", "Van,4,40,CCS"
    day = depot.with_stations("Connector type", "CCS", "Type 2", "any", vehicles=vehicles)
    assert [day.station_outlet(0, station).rate > 0 for station in range(3)] == [True, False, True]
    with pytest.raises(eadarp.InputError, match="does a vehicle need all of these"):
        depot.with_stations("Connector", "CCS; CHAdeMO")


def test_connectors_that_no_vehicle_speaks_of_bar_nobody(depot):
    with pytest.warns(UserWarning, match="every vehicle can charge"):
        day = depot.with_stations("Connector", "Type 2")
    assert day.station_outlet(0, 0).rate > 0


def test_a_vehicle_that_fits_nothing_at_its_depot_is_named(depot):
    with pytest.warns(UserWarning, match="Van cannot charge at its depot, as it lacks CHAdeMO"):
        depot.with_stations("needs", "CHAdeMO")


def test_a_depots_grid_limit_is_shared_by_its_stations(depot):
    depots = "name,place,Grid limit (kW)", "Yard,Yard,6"
    day = depot.with_stations("plugs", 1, 1, depots=depots)
    assert day.grids.tolist() == [0, 0] and day.in_force.grid_limit.tolist() == [0.1, 0.1]
    with pytest.raises(eadarp.InputError, match="Give it in one place"):
        depot.with_stations("grid_limit", 9)
    with pytest.raises(eadarp.InputError, match=r"column of stations\.csv"):
        depot.day("grid_limit: 6")


def test_a_station_may_be_open_by_night_alone(depot):
    day = depot.with_stations("opens,closes", "22:00,6:00")
    (station,) = day.chargers
    assert (day.nodes[station.node].earliest, station.unplug_by) == (22 * 60, 30 * 60)


def test_a_grid_has_one_limit(depot):
    day = depot.with_stations("grid,Grid limit (kW)", "Yard,", "yard,60", ",30")
    first, _, third = (each.node for each in day.chargers)
    limits = [(each.grid, each.grid_limit) for each in day.chargers]
    assert limits == [(first, 1), (first, 1), (third, 0.5)]
    with pytest.raises(
        eadarp.InputError, match=r"row 3: grid_limit: .*50 kW here and 60 kW in row 2"
    ):
        depot.with_stations("grid,grid_limit", "Yard,60", "Yard,50")
    with pytest.raises(
        eadarp.InputError, match="row 2: grid: no station of 'Yard' has a grid_limit"
    ):
        depot.with_stations("grid", "Yard", "Yard")
    with pytest.warns(UserWarning, match="left out"):
        day = depot.with_stations("grid,grid_limit,status", "Yard,60,broken", "Yard,,")
    assert day.chargers[0].grid_limit == 1


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("price_per_kwh", "0.28"),
        ("Price (€/kWh)", '"0,28"'),
        ("Cost per kWh", "$0.28"),
        ("Energy price (ct/kWh)", "28"),
        ("Price per kWh", "28p"),
        ("Tariff (EUR/MWh)", "280"),
    ],
)
def test_spellings_of_a_price(depot, heading, cell):
    assert steps(depot.with_stations(heading, cell).chargers[0].tariff) == {0: 0.28}


def test_a_stations_own_prices_go_before_the_general_ones(depot):
    tariff = "from,to,price,station", "22:00,6:00,0.1,", "12:00,14:00,free,q", "0:00,1:00,0.2,R"
    day = depot.with_stations(
        "price_per_kwh", "", "0.5", "", settings="price_per_kwh: 0.3", tariff=tariff
    )
    general = {0: 0.1, 6: 0.3, 22: 0.1}
    own = [{0: 0.5, 12: 0, 14: 0.5}, {0: 0.2, 1: 0.1, 6: 0.3, 22: 0.1}]
    assert [steps(each.tariff) for each in day.chargers] == [general, *own]
    assert steps(day.night_tariff) == general


@pytest.mark.parametrize(
    "rows",
    [
        ("6:00,22:00,0.3", "22:00,6:00,0.1"),
        ("0:00,5:59,0.1", "6:00,21:59,0.3", "22:00,23:59,0.1"),
        ("10 PM,24:00,0.1", "0000,0600,0.1", "0600,2200,0.3"),
    ],
)
def test_spellings_of_a_tariff(depot, rows):
    day = depot.day(tariff=["Start,End,Rate", *rows])
    assert steps(day.night_tariff) == {0: 0.1, 6: 0.3, 22: 0.1}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (("22:00,7:00,0.1,", "6:00,22:00,0.3,"), "row 3: 0?6:00 to 22:00 overlaps .* in row 2"),
        (("22:00,6:00,0.1,",), "no price holds from 0?6:00 to 22:00"),
        (("22:00,6:00,0.1,P",), "P has no price from 0?6:00 to 22:00"),
        (("0:00,24:00,0.1,Post",), "row 2: station: 'Post' is not among the stations"),
        (("0:00,24:00,-0.1,",), "at least 0"),
        (("0:00,24:00,,",), "row 2: price_per_kwh: a value is needed"),
    ],
)
def test_a_tariff_in_doubt_is_refused(depot, rows, cause):
    with pytest.raises(eadarp.InputError, match=cause):
        depot.with_stations("plugs", "1", tariff=["from,to,price_per_kwh,station", *rows])


def test_empty_columns_keep_the_fingerprint(depot):
    plain = depot.with_stations("plugs", "1").fingerprint
    headings = "plugs,charging_curve,needs,grid,grid_limit,price_per_kwh"
    assert depot.with_stations(headings, "1,,,,inf,0").fingerprint == plain


def test_shifts_are_a_chain_in_the_order_of_time(depot):
    rows = "Van,Jo,,,12:20,18:00", "Car,Al,3,,,", "van,Mo,4,20,7:00,12:00"
    day = depot.day(vehicles=[SHIFTS, *rows], depots=["name,capacity", "Yard,2"])
    assert day.names.vehicles == ("van", "van (shift 2)", "Car")
    assert [each["driver"] for each in day.details.vehicles] == ["Mo", "Jo", "Al"]
    assert day.details.sheet_columns == ("driver",)
    first, second, _ = day.vehicles
    assert (second.previous_shift, second.seats, second.battery) == (first.origin, 4, 20)
    assert first.end_depots == day.end_depots and len(day.end_depots) == 3
    assert second.end_depots is None


def test_a_battery_can_be_charged_between_shifts(depot):
    vans = "Van,Mo,4,20,7:00,12:00", "Van,Jo,4,20,12:20,15:00", "Van,Al,4,20,15:00,19:00"
    buses = "Bus,Cy,8,,7:00,12:00", "Bus,Di,8,,13:00,18:00"
    wages = "travel_weight: 0\nexcess_weight: 0\ncost_per_hour: 20\nbreak_minutes: 15"
    day = depot.with_stations("plugs", "1", settings=wages, vehicles=[SHIFTS, *vans, *buses])
    assert day.shifts == [[0, 1, 2, 3], [4, 5]]
    assert day.names.vehicles[1:3] == ("Van (before shift 2)", "Van (shift 2)")
    link = day.vehicles[1]
    assert link.between_shifts and link.park_unused
    assert (day.nodes[link.origin].earliest, link.shift_end) == (720, 740)
    assert (link.seats, link.cost_per_hour, link.break_minutes) == (0, 0, 0)
    assert not depot.day(stations=["name,charging_rate", "A,11"]).in_force.between_shifts.any()


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (
            "Van,4,20,11:00,18:00",
            "row 3: shift_start: .* 11:00, but that in row 2 lasts until 12:00",
        ),
        ("Van,4,30,13:00,18:00", "row 3: battery_capacity: Van has '30' here and '20' in row 2"),
        ("Van,4,20,,", "row 3: name: 'Van' is already used in row 2"),
    ],
)
def test_shifts_that_do_not_fit_are_refused(depot, second, cause):
    with pytest.raises(eadarp.InputError, match=cause):
        depot.day(vehicles=[SHIFTS.replace("driver,", ""), "Van,4,20,7:00,12:00", second])


def test_a_shift_that_is_off_still_tells_of_the_battery(depot):
    rows = "Van,4,20,7:00,12:00,no", "Van,4,,13:00,18:00,yes"
    with pytest.warns(UserWarning, match="left out"):
        day = depot.day(vehicles=[SHIFTS.replace("driver,", "") + ",available", *rows])
    assert [each.battery for each in day.vehicles] == [20]


def test_needs_and_fleet_size_go_by_whole_vehicles(depot):
    rows = "Car,3,,", "Van,4,7:00,12:00", "Van,4,13:00,18:00"
    depot.write("vehicles.csv", "name,seats,shift_start,shift_end", *rows)
    depot.read_with("needs", "Van", "")
    day = eadarp.read(depot.path, fleet_size=3)
    assert day.shifts == [[0], [1, 2], [3, 4]]
    assert day.names.vehicles[3:] == ("Van (+1)", "Van (+1) (shift 2)")
    assert ["Van" in each.features for each in day.vehicles] == [False, True, True, False, False]
    assert eadarp.read(depot.path, fleet_size=2).n_vehicles == 3


def test_the_benchmark_format_refuses_what_it_cannot_hold(depot):
    vehicles = "name,seats,battery_capacity,shift_start,shift_end", "V,4,9,,9:00", "V,4,9,9:00,"
    with pytest.warns(UserWarning, match="cannot charge"):
        day = depot.with_stations(
            "charging_curve,grid_limit,price_per_kwh,needs", "80%: 5,9,1,CCS", vehicles=vehicles
        )
    with pytest.raises(eadarp.InputError) as refusal:
        format_benchmark(day)
    for column in ("charging_curve", "grid_limit", "price_per_kwh", "needs", "shifts"):
        assert column in str(refusal.value)
