"""The code behind a run: its hash for the run's identity, and its files for the workers."""

from functools import cache
from pathlib import Path

from eadarp.experiments.running.bootstrap import Bundle
from eadarp.paths import PACKAGE
from eadarp.solvers import PARAMETERS

Files = dict[str, bytes]  # by path below the folder that is on Python's path


@cache
def code_version(solver: str) -> str:
    """A hash of the sources that decide a solver's results."""
    patterns = ["model/*", "checker/*", "solvers/*"]
    if solver in PARAMETERS:
        patterns += ["jit/*", "routing/**/*", f"solvers/{solver}/*"]
        patterns += ["solvers/lns/*"] if solver == "exact" else []
    else:
        patterns += ["solvers/own/*"]
    paths = (path for pattern in patterns for path in PACKAGE.glob(f"{pattern}.py"))
    # As text, so that a checkout's line ends make no difference.
    texts = {path: path.read_text(encoding="utf-8").encode() for path in paths}
    return files_hash({path.relative_to(PACKAGE).as_posix(): text for path, text in texts.items()})


def files_hash(files: Files) -> str:
    return Bundle.of(files).key[:12]


def package_files(package: Path) -> Files:
    paths = (path for path in sorted(package.rglob("*")) if "__pycache__" not in path.parts)
    return {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in paths
        if path.is_file()
    }
