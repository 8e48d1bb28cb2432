"""A sweep's last words."""

from types import SimpleNamespace

from eadarp.experiments.sweep import FAILURE_LENGTH, _failures


def test_a_long_error_is_cut_short_on_the_terminal():
    short, long = "demo seed=0: KeyError: 3", "demo seed=1: ValueError: " + "7, " * 10_000
    first, second, count = _failures(SimpleNamespace(failures=[short, long]))
    assert first == f"FAILED {short}"
    assert second == f"FAILED {long[:FAILURE_LENGTH]}..."
    assert count.startswith("2 runs failed")
