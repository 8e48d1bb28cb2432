import pytest

import eadarp
from tests.solvers.test_dispatching import SETTINGS


@pytest.fixture
def plan_for(tmp_path):
    """Write these tables over those of a day along one road, and plan it."""
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_early_minutes: 10\n")
    (tmp_path / "depots.csv").write_text("name,x,y\nYard,0,0\n")
    (tmp_path / "vehicles.csv").write_text("name,seats\nV1,3\n")

    def solve(start=None, now=None, keep_within=None, late=None, charge=None, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        asked = {
            "start": start,
            "now": now,
            "keep_within": keep_within,
            "late": late,
            "charge": charge,
        }
        plan = eadarp.solve(tmp_path, iterations=50, **asked).to_dict()
        assert not eadarp.check(tmp_path, plan).violations
        return plan

    return solve
