"""A sweep as the command line gives it."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from eadarp.experiments.config.composer import PRIMARY
from eadarp.experiments.network import without_secrets


class SweepCommand(NamedTuple):
    overrides: Sequence[str]
    multirun: bool = False
    config_dir: Path | None = None
    config_name: str = PRIMARY

    def presets(self) -> list[str]:
        """List the names that are given as `solver=`."""
        pairs = (override.lstrip("+").partition("=") for override in self.overrides)
        return [name for key, _, names in pairs if key == "solver" for name in names.split(",")]

    def line(self, verb: str = "sweep", *options: str) -> str:
        """Write it for a shell, without the secrets of any address."""
        words = ["eadarp", verb, *options]
        if self.multirun and verb == "sweep":
            words.append("-m")
        if self.config_dir:
            words += ["--config-dir", str(self.config_dir)]
        if self.config_name != PRIMARY:
            words += ["--config-name", self.config_name]
        return shlex.join([*words, *map(without_secrets, self.overrides)])
