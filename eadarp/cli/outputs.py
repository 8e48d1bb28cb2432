"""What the commands that write files share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from eadarp.formats.outputs import Outputs

Force = Annotated[
    bool,
    typer.Option("--force", help="Also replace files that are not just as eadarp wrote them."),
]


def source_path(source: str) -> Path:
    """The file or folder that an instance's name or path stands for."""
    from eadarp.datasets.generator import DEMO
    from eadarp.datasets.store import locate

    return Path(source) if source == DEMO else locate(source)[0]


def conclude(outputs: "Outputs") -> None:
    """Say what was written and what was not, and exit with 2 if anything was not."""
    from eadarp.formats.outputs import PAGE_SUFFIXES
    from eadarp.formats.timetable import table_names
    from eadarp.terminal import say

    target, written = outputs.export_target, [path.name for path in outputs.exported]
    if target and outputs.exported == [target]:
        is_page = target.suffix.lower() in PAGE_SUFFIXES
        written = ["the drivers' sheets"] if is_page else table_names(outputs.instance)
    if written:
        say(f"Wrote {', '.join(written)} to {target}")
    for error in outputs.errors:
        say(f"error: {error}")
    if outputs.errors:
        raise typer.Exit(2)
