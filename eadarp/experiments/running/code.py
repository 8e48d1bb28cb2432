"""The code behind a run: its hash for the run's identity, and its files for the workers."""

import hashlib
from functools import cache
from pathlib import Path

from eadarp.paths import PACKAGE

Files = dict[str, bytes]  # by path below the folder that is on Python's path


@cache
def code_version(solver: str) -> str:
    """A hash of the sources that decide a solver's results."""
    patterns = ["model/*", "jit/*", "routing/**/*", "checker/*", "solvers/*", f"solvers/{solver}/*"]
    patterns += ["solvers/lns/*"] if solver == "exact" else []
    digest = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(PACKAGE.glob(f"{pattern}.py")):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]


def package_files(package: Path) -> Files:
    paths = (path for path in sorted(package.rglob("*")) if "__pycache__" not in path.parts)
    return {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in paths
        if path.is_file()
    }
