import math

import pytest

import eadarp

ROWS = """0 0 0 0 0 0 1440
1 3 0 2 1 10 20
2 0 4 2 1 300 320
3 6 0 2 -1 0 1440
4 0 8 2 -1 0 1440
"""


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("closing", ["", "5 0 0 0 0 0 1440"])
@pytest.mark.parametrize(("duration", "cost"), [(480, 6 + math.hypot(6, 4) + 12), (100, 28)])
def test_the_route_duration_holds_in_each_dialect(tmp_path, count, closing, duration, cost):
    (path := tmp_path / "day.txt").write_text(f"2 {count} {duration} 3 30\n{ROWS}{closing}")
    assert eadarp.solve(path, iterations=300).cost == pytest.approx(cost)


def test_a_wrong_count_is_refused(tmp_path):
    (path := tmp_path / "day.txt").write_text(f"2 6 480 3 30\n{ROWS}")
    with pytest.raises(eadarp.InputError, match="line 1: the header states 6"):
        eadarp.read(path)


def test_the_gap_to_the_published_cost_is_shown(cli, extra):
    status, text = cli("solve", extra("darp") / "pr01.txt", "--iterations", 30_000)
    assert status == 0 and "0.00% above the best known cost, 190.02" in text
