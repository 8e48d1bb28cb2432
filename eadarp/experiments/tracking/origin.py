"""Tags for where a sweep started: the folder's git state, and the pipeline's libraries."""

import subprocess

from eadarp.experiments.running.machine import pipeline_versions
from eadarp.experiments.tracking import tags

GIT_SECONDS = 10


def origin_tags(folder: str) -> dict[str, str]:
    return {tags.PIPELINE_LIBRARIES: pipeline_versions(), **git_tags(folder)}


def git_tags(folder: str) -> dict[str, str]:
    """Name the commit, and whether tracked files differ from it. Empty outside a repository."""
    commit = _git(folder, "rev-parse", "--verify", "HEAD")
    if not commit:
        return {}
    changes = _git(folder, "status", "--porcelain", "--untracked-files=no")
    if changes is None:
        return {tags.COMMIT: commit}
    return {tags.COMMIT: commit, tags.DIRTY: "true" if changes else "false"}


def _git(folder: str, *arguments: str) -> str | None:
    """Return what git prints, or None if it is absent, fails or hangs."""
    # With these it writes nothing, and starts no monitor that the repository names.
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=GIT_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").strip()
