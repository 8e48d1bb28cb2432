"""runs.csv: a row per run, with every setting, metric and tag."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from eadarp.experiments.cells.cell import MAIN_PARAMS
from eadarp.experiments.report.sections import Section
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.runs import StoredRun
from eadarp.formats.sheet import write_table

FIRST_COLUMNS = ("run_id", "study", "run_status", "started", "ended")
STUDY_SEPARATOR = ";"
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]?\d+)?", re.ASCII)


def runs_csv(sections: Sequence[Section], stored: Iterable[StoredRun]) -> str:
    """Write the runs behind the sections, failed ones too, each once."""
    by_id = {run.run_id: run for run in stored}
    studies: dict[str, list[str]] = {}
    metrics: dict[str, dict[str, float]] = {}
    for section in sections:
        latest = [(section.study, cell) for cell in section.named.cells]
        for study, cell in latest + [(f"{section.study} (earlier)", c) for c in section.earlier]:
            for _, record in sorted((cell.failed | cell.runs).items()):
                studies.setdefault(record.run_id, []).append(study)
                metrics[record.run_id] = record.metrics
    runs = [by_id[run_id] for run_id in studies]
    first_params = [*MAIN_PARAMS, "seed"]
    params = first_params + sorted({key for run in runs for key in run.params} - {*first_params})
    metric_names = sorted({key for each in metrics.values() for key in each})
    tag_names = sorted({key for run in runs for key in run.tags} - {tags.CURVE})
    header = list(FIRST_COLUMNS)
    for kind, names in (("params", params), ("metrics", metric_names), ("tags", tag_names)):
        header += [f"{kind}.{name}" if name in header else name for name in names]
    rows = [
        [
            *(run.run_id, STUDY_SEPARATOR.join(studies[run.run_id]), run.status),
            *(_moment(run.start_time), _moment(run.end_time)),
            *(_setting(name, run.params.get(name)) for name in params),
            *(metrics[run.run_id].get(name) for name in metric_names),
            *(run.tags.get(name) for name in tag_names),
        ]
        for run in runs
    ]
    return write_table([header, *rows])


def _moment(milliseconds: int | None) -> str | None:
    if milliseconds is None:
        return None
    return datetime.fromtimestamp(milliseconds / 1000, UTC).isoformat(timespec="milliseconds")


def _setting(name: str, text: str | None) -> str | float | None:
    """Leave a null setting empty, and keep a minus sign from being taken for a formula."""
    if text is None or name == "instance":
        return text
    if _NEGATIVE_NUMBER.fullmatch(text):
        return int(text) if text[1:].isdigit() else float(text)
    return None if text == "None" else text
