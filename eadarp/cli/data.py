"""The commands that make or get instances: init, generate and data."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from eadarp.cli.outputs import Force
from eadarp.errors import InputError

app = typer.Typer(
    help="Get and list the benchmark instances.\n\nExample: eadarp data fetch", no_args_is_help=True
)


def init(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="Created if need be; or a workbook, as in day.xlsx.")
    ],
) -> None:
    """Write a small scenario to edit.

    Example: eadarp init my-day && eadarp solve my-day
    """
    from eadarp.formats.output_file import is_occupied
    from eadarp.formats.scenario.example import example_files
    from eadarp.formats.scenario.sources import holds_scenario
    from eadarp.terminal import say
    from eadarp.writing import require_folder_name, require_writable, write_atomically

    try:
        files = example_files(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror}") from None
    is_workbook = folder in files
    if not is_workbook:
        require_folder_name(folder)
    for path in files:
        require_writable(path)
        if is_occupied(path):  # even by the example, which is there to be edited
            raise InputError(f"{path} exists already; nothing was written")
    if holds_scenario(folder):  # under other names, which the example's would displace
        raise InputError(f"{folder} holds a scenario already; nothing was written")
    for path, content in files.items():
        write_atomically(path, content)
    say(f"Wrote an example to {folder}. Edit its tables, then run `eadarp solve` on it.")


def generate(
    vehicles: Annotated[int, Option(help="Size of the fleet.")] = 2,
    requests: Annotated[int, Option(help="Number of requests.")] = 16,
    seed: Annotated[int, Option(help="The same seed gives the same instance.")] = 0,
    horizon: Annotated[
        int | None, Option(help="Minutes. [default: 60 * requests / vehicles, at least 240]")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="[default: standard output]")] = None,
    force: Force = False,
) -> None:
    """Write a random instance in the style of type a.

    Example: eadarp generate --vehicles 3 --requests 30 --seed 1 --out g3-30.txt
    """
    from eadarp.datasets import generator
    from eadarp.formats.benchmark_writer import format_benchmark
    from eadarp.formats.grid.workbook import is_workbook
    from eadarp.formats.output_file import Kind, OutputFile
    from eadarp.formats.scenario.sources import holds_scenario, table_of

    if out:
        OutputFile(out, Kind.INSTANCE, force).require_replaceable()
        if is_workbook(out):
            raise InputError(f"{out}: generate writes text. For a workbook, see `eadarp init`")
        if (table := table_of(out)) and holds_scenario(out.parent):
            raise InputError(
                f"{out}: the scenario in its folder would take it for the table {table}. "
                "Choose another name"
            )
    text = format_benchmark(generator.generate(vehicles, requests, seed, horizon))
    if out:
        OutputFile(out, Kind.INSTANCE, force).write(text)
    else:
        print(text, end="")


@app.command()
def fetch(
    mirror: Annotated[
        str | None, Option(metavar="URL", help="Holds e_ADARP_archive.zip and instances/.")
    ] = None,
    force: Force = False,
) -> None:
    """Download the missing benchmark files, and verify their checksums.

    Example: eadarp data fetch
    """
    from eadarp.datasets import transfer
    from eadarp.datasets.store import data_folder
    from eadarp.terminal import say

    transfer.fetch(mirror, lambda url: say(f"Fetching {url}"), force)
    say(f"All benchmarks are in {data_folder()}")


@app.command("import")
def import_(
    path: Annotated[Path, Argument(help="The archive, a folder or one file.")], force: Force = False
) -> None:
    """Copy benchmark files in, without the network.

    Example: eadarp data import e_ADARP_archive.zip
    """
    from eadarp.datasets.store import data_folder
    from eadarp.datasets.transfer import import_files
    from eadarp.terminal import say

    say(f"Imported {len(import_files(path, force))} instances into {data_folder()}")


@app.command("list")
def list_() -> None:
    """Show which benchmarks are there.

    Example: eadarp data list
    """
    from eadarp.datasets.index import benchmarks
    from eadarp.datasets.store import HOW_TO_GET, data_folder, stored_file
    from eadarp.terminal import print_grid

    files = {name: stored_file(benchmark) for name, benchmark in benchmarks().items()}
    rows = [[name, file.name if file else "missing"] for name, file in files.items()]
    notes = [] if all(files.values()) else [HOW_TO_GET]
    print_grid(
        f"Benchmarks in {data_folder()}", ("Name", "File"), rows, left=(True, True), notes=notes
    )
