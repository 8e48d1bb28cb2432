"""`--cfg`: prints configs as Hydra does, and runs nothing."""

from typing import Any

from omegaconf import OmegaConf, open_dict

from eadarp.errors import InputError, suggestion
from eadarp.experiments.config.expand import Request, jobs
from eadarp.experiments.config.resolve import plain

PARTS = ("job", "hydra", "all")


def show_configs(request: Request, part: str, package: str | None, resolve: bool) -> None:
    """With `multirun`, every run's config, as YAML documents."""
    if part not in PARTS:
        raise InputError(f"--cfg has no part {part!r}. {suggestion(part, PARTS)}")
    separator = ""
    for job in jobs(request, presets=request.multirun):
        seeds: list[Any] = job.seeds or [None]
        for seed in seeds:
            if seed is not None:
                with open_dict(job.config):
                    job.config.seed = seed
            values: Any = plain(job.config, job.files) if resolve else job.config
            parts = [] if part == "job" else [{"hydra": job.composed.hydra}]
            shown = OmegaConf.merge({}, *parts, *([] if part == "hydra" else [values]))
            print(separator + _text(OmegaConf.to_container(shown), package), end="")
            separator = "---\n"


def _text(values: Any, package: str | None) -> str:
    if package in (None, "_global_"):
        return OmegaConf.to_yaml(values)
    for key in str(package).split("."):
        if not isinstance(values, dict) or key not in values:
            raise InputError(f"--package: the config has no key {package!r}")
        values = values[key]
    if isinstance(values, dict | list):
        return f"# @package {package}\n{OmegaConf.to_yaml(values)}"
    return f"{values}\n"
