"""The files that a plan is written to: refused before the work, and each tried after it."""

import itertools
import json
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from eadarp.errors import InputError
from eadarp.formats.output_file import Kind, OutputFile, scenario_files
from eadarp.formats.timetable import OF_ENERGY, Export, table_names
from eadarp.model.bill import Bill
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.result import Result
from eadarp.model.revision import Revision
from eadarp.writing import destination, is_stream, require_folder_name

ROUTES_FILE = "routes.geojson"
NOT_FOR_EVERY_DAY = (ROUTES_FILE, *(f"{name}.csv" for name in OF_ENERGY))
PAGE_SUFFIXES = (".html", ".htm")
NOT_JSON = (".csv", ".xlsx", ".geojson", ".png", ".svg", ".pdf", *PAGE_SUFFIXES)

Content = Callable[[Export], str | bytes]


class Outputs:
    def __init__(
        self,
        instance: Instance,
        plan_file: Path | None,
        export_target: Path | None,
        force: bool = False,
        inputs: Collection[Path] = (),
    ) -> None:
        """Raise InputError if one of the files may not be written."""
        self.instance, self.plan_file, self.export_target = instance, plan_file, export_target
        self.force, self.inputs = force, [*inputs, *scenario_files(instance)]
        self.export_files = _export_files(instance, export_target) if export_target else {}
        self.errors: list[str] = []
        self.exported: list[Path] = []
        files = [self._file(path, Kind.EXPORT) for path in self.export_files]
        if plan_file:
            if plan_file.suffix.lower() in NOT_JSON:
                raise InputError(f"{plan_file}: --out writes JSON. See --export and `eadarp plot`")
            files.append(self._file(plan_file, Kind.PLAN))
        for file in files:
            file.require_replaceable()
        _require_apart([file.path for file in files])

    def write_plan(self, result: Result) -> None:
        if self.plan_file:
            file = self._file(self.plan_file, Kind.PLAN)
            self._write(file, lambda: json.dumps(result.to_dict(), indent=1) + "\n")

    def export(
        self,
        routes: Sequence[Route],
        causes: Mapping[int, str],
        revision: Revision,
        bill: Bill | None,
    ) -> None:
        if self.export_target is None:
            return
        day = Export(self.instance, routes, causes, revision, bill)
        for path, content in self.export_files.items():
            if self._write(self._file(path, Kind.EXPORT), partial(content, day)):
                self.exported.append(path)
        for earlier in (self.export_target / name for name in NOT_FOR_EVERY_DAY):
            if self.exported and earlier not in self.exported:
                try:
                    self._file(earlier, Kind.EXPORT).remove_if_ours()
                except InputError as error:
                    self.errors.append(str(error))

    def _file(self, path: Path, kind: Kind) -> OutputFile:
        return OutputFile(path, kind, self.force, self.inputs)

    def _write(self, file: OutputFile, content: Callable[[], str | bytes]) -> bool:
        """Write one file, or note why not."""
        path = file.path
        try:
            file.require_replaceable()
        except InputError as error:
            self.errors.append(str(error))
            return False
        try:
            file.write(content())
        except InputError as error:
            cause = str(error)
        except OSError as error:  # a workbook is put together in temporary files
            cause = f"{path}: cannot write: {error.strerror or error}"
        except MemoryError:
            cause = f"{path}: cannot write: out of memory"
        else:
            return True
        if path.name not in NOT_FOR_EVERY_DAY and os.path.isfile(path) and os.path.getsize(path):
            cause += ". It still holds the earlier plan"
        self.errors.append(cause)
        return False


def _export_files(instance: Instance, target: Path) -> dict[Path, Content]:
    if target.suffix.lower() == ".xlsx":
        return {target: Export.workbook}
    if target.suffix.lower() in PAGE_SUFFIXES and not os.path.isdir(target):
        return {target: Export.sheets}
    try:
        require_folder_name(target)
    except InputError as error:
        raise InputError(f"{error}. For drivers' sheets, name a page that ends in .html") from None
    files: dict[Path, Content] = {
        target / f"{name}.csv": partial(Export.csv, table=name) for name in table_names(instance)
    }
    if instance.travel.geographic:
        files[target / ROUTES_FILE] = Export.geojson
    return files


def _require_apart(paths: list[Path]) -> None:
    files = [path for path in paths if not is_stream(path)]
    for first, second in itertools.permutations(files, 2):
        if destination(first).is_relative_to(destination(second)):
            raise InputError(f"{first} and {second} cannot both be written. Choose another name")
