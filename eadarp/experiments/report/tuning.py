"""A tuning's tables and charts: how the search went, and which parameters mattered."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from eadarp.experiments.report.table import Ratio, Table, Value
from eadarp.experiments.tracking.tunings import TrialRecord, TuningRecord

TRIALS = (
    "Gap%: by how much the {} is worse than in the earliest plan that served as many on that case "
    "and seed, as a share of the higher of the two. A dropped trial has met only the first of the "
    "cases. Fewer failed runs come before fewer unserved riders, and those before a lower gap."
)
IMPORTANCE = (
    "The share of the variation in the trials' ranks that each parameter explains (fANOVA). The "
    "shares add up to 1 even where all differences are chance, so read them with the test."
)
NO_IMPORTANCE = "Importances need a search that has stopped, with ten trials that do not all tie."
MARKS = {"dropped": ("x", "tab:gray"), "beaten": ("o", "tab:blue"), "best so far": ("o", "tab:red")}


def answer(record: TuningRecord) -> list[str]:
    ended = f"{len(record['trials']):,} of {record['wanted']:,} trials have ended"
    return record["answer"] or [f"Unfinished: {ended}. The same command goes on from there."]


def tuning_tables(record: TuningRecord) -> list[Table]:
    study, trials = record["study"], record["trials"]
    leading = [_row(trial, record) for trial in _leaders(record)]
    note = TRIALS.format(record["objective"])
    every = [_row(trial, record) for trial in trials]
    tables = [
        Table(f"{study}-progress", f"Each new best setting in {study}", leading, [note]),
        _importance_table(record),
        Table(f"{study}-trials", f"All trials of {study}", every, [note], is_aside=True),
    ]
    return [table for table in tables if table.rows]


def _leaders(record: TuningRecord) -> list[TrialRecord]:
    return [trial for trial in record["trials"] if trial["fate"] == "best so far"]


def _row(trial: TrialRecord, record: TuningRecord) -> dict[str, Value]:
    trials = record["trials"]
    return {
        "Trial": trial["number"],
        "Setting": " ".join(f"{key}={value}" for key, value in trial["setting"].items()),
        "Fate": trial["fate"],
        "Cases met": Ratio(trial["runs"], record["cases"]),
        "Failed": trial["failed"] if any(each["failed"] for each in trials) else None,
        "Unserved": trial["unserved"] if any(each["unserved"] for each in trials) else None,
        "Gap%": trial["gap_percent"],
    }


def _importance_table(record: TuningRecord) -> Table:
    """List the parameters, the most important first if the trials can tell."""
    study, leaders, shares = record["study"], _leaders(record), record["importances"]
    rows: list[dict[str, Value]] = [
        {
            "Parameter": key,
            "Searched range": record["space"][key],
            "First trial": leaders[0]["setting"][key] if leaders else None,
            "Best": leaders[-1]["setting"][key] if leaders else None,
            "Importance": shares.get(key),
        }
        for key in shares or record["space"]
    ]
    notes = [IMPORTANCE if shares else NO_IMPORTANCE]
    return Table(f"{study}-importance", f"Which parameters mattered in {study}", rows, notes)


def draw_progress(ax: Axes, record: TuningRecord) -> None:
    """Draw each trial and the best so far, by unserved riders or by gap."""
    leaders = _leaders(record)
    by_riders = _riders_decided(leaders)

    def points(trials: list[TrialRecord]) -> tuple[list[int], list[float]]:
        heights = {trial["number"]: _height(trial, by_riders) for trial in trials}
        known = {number: height for number, height in heights.items() if height is not None}
        return list(known), list(known.values())

    for fate, (marker, colour) in MARKS.items():
        alike = [trial for trial in record["trials"] if trial["fate"] == fate]
        ax.plot(*points(alike), marker, color=colour, markersize=4, label=fate)
    numbers, heights = points(leaders)
    if numbers:
        last = record["trials"][-1]["number"]
        ax.step([*numbers, last], [*heights, heights[-1]], where="post", color="tab:red")
    ax.set_xlabel("Trial")
    ax.set_ylabel("Unserved riders per run" if by_riders else "Gap to the first trial, %")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()


def _riders_decided(leaders: list[TrialRecord]) -> bool:
    """Tell whether the best overtook the one before by riders, or if none, leaves any out."""
    unserved = [trial["unserved"] for trial in leaders]
    if len(unserved) < 2:
        return any(unserved)
    return unserved[-2] != unserved[-1]


def _height(trial: TrialRecord, by_riders: bool) -> float | None:
    plans = trial["runs"] - trial["failed"]
    return trial["unserved"] / plans if by_riders and plans else trial["gap_percent"]


def draw_importances(ax: Axes, record: TuningRecord) -> None:
    shares = record["importances"]
    ax.barh(range(len(shares)), list(shares.values()))
    ax.set_yticks(range(len(shares)), list(shares), parse_math=False)
    ax.invert_yaxis()
    ax.set_xlabel("Importance")
