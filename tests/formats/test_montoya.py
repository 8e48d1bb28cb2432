import pytest

import eadarp
from eadarp.datasets.index import benchmark_name, montoya_files
from eadarp.datasets.records import MONTOYA_SETTINGS, case_of, record_of


def function(kind, *points):
    breakpoints = "".join(
        f"<breakpoint><battery_level>{level}</battery_level>"
        f"<charging_time>{hours}</charging_time></breakpoint>"
        for level, hours in points
    )
    return f'<function cs_type="{kind}">{breakpoints}</function>'


# A battery lasts 100 km. The customer is 95 km out, and the station is 90 km out on the way.
DAY = f"""<?xml version="1.0" encoding="UTF-8"?>
<instance>
  <network>
    <nodes>
      <node id="0" type="0"><cx>0</cx><cy>0</cy></node>
      <node id="7" type="1"><cx>95</cx><cy>0</cy></node>
      <node id="8" type="2"><cx>90</cx><cy>0</cy><custom><cs_type>slow</cs_type></custom></node>
    </nodes>
    <euclidean/><decimals>14</decimals>
  </network>
  <fleet><vehicle_profile type="0">
    <departure_node>0</departure_node><arrival_node>0</arrival_node>
    <max_travel_time>10</max_travel_time><speed_factor>50</speed_factor>
    <custom>
      <consumption_rate>100</consumption_rate><battery_capacity>10000</battery_capacity>
      <charging_functions>
        {function("slow", (0, 0), (8000, 1), (10000, 2))}
        {function("fast", (0, 0), (10000, 0.5))}
      </charging_functions>
    </custom>
  </vehicle_profile></fleet>
  <requests><request id="1" node="7"><service_time>0.5</service_time></request></requests>
</instance>
"""


def written(tmp_path, text=DAY, name="day.xml"):
    (path := tmp_path / name).write_text(text)
    return path


def test_hours_and_watt_hours_become_minutes_and_kwh(tmp_path):
    day = eadarp.read(written(tmp_path))
    assert day.file_ids.tolist() == [7, 7, 0, 0, 8, 0]
    assert day.service.tolist() == [30, 0, 0, 0, 0, 0]
    assert day.latest.tolist() == [600, 600, 0, 600, 600, 600]
    assert day.travel.times(2, 0) == pytest.approx(114)
    assert day.energy_for(0, 114, 95) == pytest.approx(9.5)
    slow, at_depot = day.station_outlet(0, 0), day.station_outlet(0, 1)
    assert [slow.minutes_between(0, level) for level in (8, 10)] == pytest.approx([60, 120])
    assert at_depot.minutes_between(0, 10) == pytest.approx(30)


def test_the_cost_is_the_hours_of_driving_and_charging(tmp_path):
    driving, up_to_8_kwh, one_more = 190 / 50, 1, 0.5
    result = eadarp.solve(written(tmp_path), iterations=100)
    assert result.feasible and result.cost == pytest.approx(driving + up_to_8_kwh + one_more)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</instance>", "", "not valid XML: .* line"),
        ("charging_functions", "other", "must be in the VRP-REP format of Montoya"),
        ("<service_time>", "<tw/><service_time>", "<tw> is no part"),
        ("<euclidean/>", "<manhattan/>", "must be <euclidean>"),
        (">14<", ">0<", "<decimals> of the network must be at least"),
        ('id="8"', 'id="7"', "node 7 is listed twice"),
        ('id="8"', 'id="x"', "id must be a whole number, not 'x'"),
        ('type="2"', 'type="0"', "one depot .* found 2"),
        ('type="2"', 'type="1"', "node 8 is a customer, but has no request"),
        ('node="7"', 'node="8"', "node 8 has a request, but is no customer"),
        ("<cx>95</cx>", "", "node 7 needs one <cx>, and has 0"),
        ("<cx>95", "<cx>nan", "<cx> of node 7: 'nan' is not a number"),
        ("<arrival_node>0", "<arrival_node>8", "must be the depot"),
        ("factor>50", "factor>0", "<speed_factor> of the vehicle must be at least"),
        ("<cs_type>slow", "<cs_type>slwo", "no charging function. Did you mean 'slow'"),
        ("time>2<", "time>1.1<", "'slow' gets faster at 8000"),
        ("time>2<", "time>1<", "levels and times must rise"),
        ("capacity>10000", "capacity>12000", "to a full one"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, old, new, message):
    with pytest.raises(eadarp.InputError, match=f"day.xml: .*{message}"):
        eadarp.read(written(tmp_path, DAY.replace(old, new)))


def test_files_are_recognised_by_content(extra, tmp_path):
    for name in montoya_files():
        assert benchmark_name(eadarp.read(extra("evrpnl") / f"{name}.xml")) == name
    assert benchmark_name(eadarp.read(written(tmp_path, name="tc0c10s2ct1.xml"))) is None


def test_a_cost_that_rounds_to_the_best_known_has_no_gap():
    known = record_of(case_of("tc0c10s2ct1", MONTOYA_SETTINGS | {"cost_per_hour": "1"}))
    costs = [12.296, 12.304, 12.306]
    assert [known.best_beside(cost) for cost in costs] == [12.296, 12.304, 12.3]


@pytest.mark.parametrize("change", [{"gamma": "0.1"}, {"n_as": "1"}, {"cost_per_hour": "2"}])
def test_other_settings_have_no_best_known(change):
    assert case_of("tc0c10s2ct1", MONTOYA_SETTINGS | change) is None
