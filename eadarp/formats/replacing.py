"""Decides by its form whether a report's file or a preset may be replaced."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from eadarp.errors import InputError
from eadarp.formats.output_file import is_occupied
from eadarp.writing import destination, require_writable


@dataclass(frozen=True)
class OutputKind:
    """One of the kinds of file that the commands write."""

    description: str
    recognises: Callable[[Path], bool]  # may raise on a file of another kind

    def matches(self, path: Path) -> bool:
        """Tell whether the file is an output of this kind, with nothing added to it."""
        try:
            return path.is_file() and self.recognises(path)
        except Exception:  # each parser has errors of its own, and all mean no
            return False


def require_replaceable(path: Path, kind: OutputKind) -> None:
    """Refuse a path that cannot be written, or at which writing would destroy someone's work."""
    require_writable(path)
    if is_occupied(path) and not kind.matches(destination(path)):
        raise InputError(
            f"{path}: will not overwrite it, as it is not {kind.description} as eadarp writes it. "
            "Choose another name, or remove the file"
        )
