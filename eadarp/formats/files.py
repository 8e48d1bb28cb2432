"""From a file to its bytes or its text."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from eadarp.errors import InputError

MAX_FILE_BYTES = 1 << 30
SAMPLE_BYTES = 1 << 23  # that tell the encoding
WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")  # in which a comma or a digit has a NUL byte
WESTERN = "cp1252"  # no library tells the other code pages of a short table apart
_NOT_ASCII = bytes(range(128, 256))


def read_bytes(path: Path) -> bytes:
    with _opened(path) as file:
        raw = file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise _too_large(path)
    return raw


def read_text(path: Path) -> str:
    """Return the file's text with plain line ends."""
    with _decoding(path):
        raw = read_bytes(path)
        text = io.TextIOWrapper(io.BytesIO(raw), _encoding(raw, WESTERN)).read()
    if "\0" in text:
        raise not_text(path, line=1 + text.count("\n", 0, text.index("\0")))
    return text.lstrip("\ufeff").rstrip("\x1a")


def encoding_of(path: Path, code_page: str) -> str:
    """Return a form of Unicode, or else the code page."""
    with _opened(path) as file, _decoding(path):
        sample = file.read(SAMPLE_BYTES)
        if len(sample) == SAMPLE_BYTES:
            sample = sample.rstrip(_NOT_ASCII)  # which may be half a character
        return _encoding(sample, code_page)


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[TextIO]:
    """Open a file that may be too large to hold as text."""
    with _opened(path) as file, _decoding(path):
        yield io.TextIOWrapper(file, encoding)


def not_text(path: Path, line: int) -> InputError:
    cause = f"not a text file, as line {line} has a NUL character"
    return InputError(f"{path}: {cause}. If it is an archive, unpack it; a workbook ends in .xlsx")


def _encoding(raw: bytes, code_page: str) -> str:
    from charset_normalizer import from_bytes

    choices = ["utf_8", code_page, *(WIDE if b"\0" in raw else ())]
    matches = from_bytes(raw, cp_isolation=choices, threshold=2, preemptive_behaviour=False)
    # The library may rank a code page above UTF-8, although bytes are seldom UTF-8 by chance.
    utf_8 = [each for each in matches if each.encoding == "utf_8" and each.multi_byte_usage]
    return next((each.encoding for each in (*utf_8, *matches)), "utf_8")


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        if "\0" in str(path):
            raise InputError(f"{path}: a file's name cannot have a NUL character")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise _too_large(path)
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: larger than the limit of 1 GiB")


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeError:
        raise InputError(
            f"{path}: not text in a known encoding. Save it as UTF-8, or name its code page under "
            "`encoding` in a scenario's settings"
        ) from None
