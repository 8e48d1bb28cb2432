"""Machine code on disk, in a folder that several machines may share.

Numba's own cache watches only a function's own file, and keeps an index in which two writers with
different processors can swap each other's entries. Here a file's name says all that its code
depends on, and there is no index.
"""

import hashlib
import inspect
import pickle
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from functools import cache
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from eadarp.errors import InputError
from eadarp.paths import PACKAGE, cache_folder
from eadarp.writing import write_atomically

COMPILED_MARKS = (b"@kernel", b"@inlined", b"@entry", b"(Record)")
LIBRARIES = ("numba", "numpy", "llvmlite")  # which their versions stand for
LOCK_SECONDS = 120  # after which the process that holds the lock is taken to be stuck


class KernelCache(NullCache):
    """The machine code of one entry, for one signature and this processor."""

    def __init__(self, dispatcher: Any, signature: Any) -> None:
        function = dispatcher.py_func
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
        processor = dispatcher.targetctx.codegen().magic_tuple()
        options = numba.config.BOUNDSCHECK, int(numba.config.OPT)
        digest = hashlib.sha256(repr((versions, processor, options, str(signature))).encode())
        for reached in _reached(function.__globals__["body"], seen=set()):
            digest.update(reached.encode())
        home = Path(numba.config.CACHE_DIR or cache_folder()) / "kernels"
        name = f"{function.__qualname__}-{digest.hexdigest()[:16]}"
        self.path = home / _source_hash(function.__module__) / f"{name}.bin"

    def read(self) -> bytes | None:
        try:
            return zlib.decompress(self.path.read_bytes())
        except (OSError, zlib.error):  # its checksum also catches a damaged file
            return None

    def load_overload(self, _: Any, context: Any) -> Any:
        if (stored := self.read()) is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, _: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        with suppress(InputError):  # a read-only home costs time and nothing else
            write_atomically(self.path, zlib.compress(dumps(compiled._reduce()), 1))

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Lets one process compile while the others wait for its result."""
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(self.path.with_suffix(".lock"), LOCK_SECONDS))
            yield


@cache
def _source_hash(module: str) -> str:
    """A hash of all sources behind the module's kernels."""
    shared = {*PACKAGE.glob("jit/*.py"), *PACKAGE.glob("routing/**/*.py")}
    own = PACKAGE.parent.joinpath(*module.split(".")).parent
    digest = hashlib.sha256()
    for source in sorted(shared.union(own.glob("*.py"))):
        text = source.read_bytes()
        if source in shared or any(mark in text for mark in COMPILED_MARKS):
            digest.update(text)
    return digest.hexdigest()[:16]


def _reached(value: Any, seen: set[object], names: Sequence[str] = ()) -> Iterator[str]:
    """Describe all the code and constants that Numba would freeze into a kernel, in any file.

    Of a module or a class, only the attributes among the calling function's `names` count.
    """
    if isinstance(value, FunctionType):
        function = inspect.unwrap(value)
        if function not in seen and function.__module__.partition(".")[0] not in LIBRARIES:
            seen.add(function)
            codes = list(_with_inner_codes(function.__code__))
            names = [name for code in codes for name in code.co_names]
            yield repr([(code.co_code, code.co_names) for code in codes])
            constants = [each for code in codes for each in code.co_consts]
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            outer = [function.__globals__[name] for name in names if name in function.__globals__]
            yield from _reached([constants, cells, outer, function.__defaults__], seen, names)
    elif isinstance(value, ModuleType | type):
        visit = value, *names
        if visit not in seen and value.__name__.partition(".")[0] not in LIBRARIES:
            seen.add(visit)
            attributes = [getattr(value, name, None) for name in ("_fields", *names)]
            yield from _reached(attributes, seen, names)
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _reached(each, seen, names)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.tolist()))
    elif isinstance(value, Number | str | bytes | Enum | np.generic | np.dtype):
        yield repr(value)


def _with_inner_codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_codes(constant)
