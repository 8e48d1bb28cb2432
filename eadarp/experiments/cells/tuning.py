"""A tuning as the store holds it, beside its runs. It is kept as JSON, so keys are only added."""

from typing import Literal, NotRequired, TypedDict

Fate = Literal["best so far", "beaten", "dropped", "refused"]


class TrialRecord(TypedDict):
    number: int
    setting: dict[str, str]
    fate: Fate
    runs: int
    failed: int
    unserved: int  # riders, over its runs
    gap_percent: float | None  # the mean over its plans


class TuningRecord(TypedDict):
    study: str
    space: dict[str, str]  # each searched key with its range
    cases: int  # runs of a trial that is not dropped
    wanted: int  # trials
    trials: list[TrialRecord]  # those that have ended, by their number
    importances: dict[str, float]
    test_cells: list[str]  # by key
    answer: list[str]  # empty until it has ended
    objective: NotRequired[str]  # the metric; without one, the cost
