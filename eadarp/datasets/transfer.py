"""Brings benchmark files into the data folder. `fetch` is the only code that goes online."""

import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from eadarp.datasets.index import Benchmark, benchmarks, content_key
from eadarp.datasets.store import data_folder, stored_file
from eadarp.errors import InputError
from eadarp.formats.benchmark import read_benchmark
from eadarp.formats.files import read_bytes
from eadarp.formats.output_file import Kind, OutputFile

ARCHIVE = "e_ADARP_archive.zip"
ARCHIVE_SHA256 = "c88dd9908e0aa90d9d01510fde71454c82669814981d4d56570974b749e58e4c"
_GITHUB = "https://raw.githubusercontent.com"
ARCHIVE_HOME = f"{_GITHUB}/claudiabongiovanni/eADARP/87b1c53579588aac74d83b51ded0656d427fb908"
FILES_HOME = f"{_GITHUB}/HRI-EU/e_adarp_material/0126e1159c1bf63fea0c40567da2b4ef6ca4e732"
MAX_MEMBER_BYTES = 10_000_000
INSTANCE_NAME = re.compile(r"[au]\d+-\d+-0\.\d\.txt")


class _Candidate(NamedTuple):
    """A file that is named like a benchmark's."""

    name: str
    found_at: str  # for messages
    content: bytes


def fetch(mirror: str | None, announce: Callable[[str], None], force: bool = False) -> None:
    """Download what is missing. A mirror holds the archive and a folder instances/."""
    import pooch

    pooch.get_logger().setLevel("ERROR")
    missing = [each for each in benchmarks().values() if stored_file(each) is None]
    wanted = [
        (FILES_HOME, f"instances/{each.file}", each.sha256) for each in missing if each.sha256
    ]
    if any(not each.sha256 for each in missing):  # those come inside the archive
        wanted.insert(0, (ARCHIVE_HOME, ARCHIVE, ARCHIVE_SHA256))
    with tempfile.TemporaryDirectory() as scratch:
        for home, name, digest in wanted:
            url = f"{(mirror or home).rstrip('/')}/{name}"
            announce(url)
            try:
                file = pooch.retrieve(url, f"sha256:{digest}", PurePosixPath(name).name, scratch)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"could not download {url}: {error}\nOffline, use `eadarp data import PATH`"
                ) from None
            import_files(Path(file), force)


def import_files(source: Path, force: bool = False) -> list[str]:
    """Copy the benchmarks from an archive, a folder or a file, and return their names."""
    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    by_stem = {each.stem: each for each in benchmarks().values()}
    accepted: dict[str, _Candidate] = {}  # by benchmark
    with tempfile.TemporaryDirectory() as scratch:
        for file in _candidates(source):
            benchmark = by_stem.get(file.name.rpartition("-")[0])
            # Published solutions share their instances' file names.
            if benchmark is None or b"Solution:" in file.content:
                continue
            if benchmark.name in accepted and file.name != benchmark.file:
                continue
            copy = Path(scratch) / file.name
            copy.write_bytes(file.content)
            if not _holds(copy, benchmark):
                raise InputError(f"{file.found_at}: differs from the published {benchmark.name}")
            accepted[benchmark.name] = file
    if not accepted:
        raise InputError(f"{source}: holds no benchmark instance, such as a2-16-0.7.txt")
    copies = {
        OutputFile(data_folder() / file.name, Kind.INSTANCE, force): file.content
        for name, file in accepted.items()
        if not _holds(data_folder() / file.name, benchmarks()[name])
    }
    for output in copies:
        output.require_replaceable()
    for output, content in copies.items():
        output.write(content)
    return list(accepted)


def _holds(path: Path, benchmark: Benchmark) -> bool:
    """Tell whether the file is this benchmark, at any γ."""
    try:
        return content_key(read_benchmark(path, path.name)) == benchmark.content
    except InputError:
        return False


def _candidates(source: Path) -> Iterator[_Candidate]:
    paths = sorted(source.rglob("*")) if source.is_dir() else [source]
    for path in paths:
        if INSTANCE_NAME.fullmatch(path.name):
            yield _Candidate(path.name, str(path), read_bytes(path))
        elif path.name == ARCHIVE or (path == source and path.is_file()):
            yield from _candidates_in_archive(path)


def _candidates_in_archive(path: Path) -> Iterator[_Candidate]:
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                name = PurePosixPath(member.filename).name
                if INSTANCE_NAME.fullmatch(name) and member.file_size <= MAX_MEMBER_BYTES:
                    yield _Candidate(name, f"{path}: {member.filename}", archive.read(member))
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        raise InputError(f"{path}: not a readable zip archive ({error})") from None
