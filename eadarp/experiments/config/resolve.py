"""From a composed config to plain values, as seldom as the seeds allow."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from eadarp.errors import InputError, require_number
from eadarp.experiments.config.composer import PRIMARY, cause, dotted_keys
from eadarp.paths import config_folder

_seed_reads: list[None] = []


class Config(NamedTuple):
    """What Hydra composes for some runs that differ in nothing but the seed."""

    values: dict[str, Any]  # resolved, and with the first of the seeds
    seeds: list[int]
    preset: str | None  # the name of the solver's file
    files: Mapping[str, str]  # by dotted key, the file that set it

    @property
    def complete(self) -> dict[str, Any]:
        """With our defaults where a primary config does not start from ours."""
        ray = default_values()["ray"] | self.values.get("ray", {})
        return default_values() | self.values | {"ray": ray}

    @contextmanager
    def blaming(self, keys: Iterable[str]) -> Iterator[None]:
        """Adds to an error the file that set the first of `keys` that it mentions."""
        try:
            yield
        except InputError as error:
            found = {key: re.search(rf"\b{re.escape(_leaf(key))}\b", str(error)) for key in keys}
            mentioned = sorted((match.start(), key) for key, match in found.items() if match)
            if mentioned and (file := self.files.get(mentioned[0][1])):
                raise InputError(f"{file}: {error}") from None
            raise


def _leaf(key: str) -> str:
    return key.rpartition(".")[2]


@cache
def default_values() -> dict[str, Any]:
    values: Any = OmegaConf.to_container(OmegaConf.load(config_folder() / f"{PRIMARY}.yaml"))
    return {key: value for key, value in values.items() if key not in ("defaults", "hydra")}


def resolve(
    job: DictConfig, seeds: list[int] | None, preset: str | None, files: Mapping[str, str]
) -> Iterator[Config]:
    """One config for all `seeds`, or one each if some value refers to the seed. Changes `job`."""

    def config(some: list[int] | None) -> Config:
        if some:
            _set_seed(job, some[0])
        made = Config(plain(job, files), some or [], preset, files)
        if not isinstance(made.values.get("ray", {}), dict):
            raise InputError(f"{files.get('ray', 'ray')}: ray has the keys address and num_cpus")
        with made.blaming(["seed"]):
            require_number("seed", seed := made.complete["seed"], whole=True)
        return made._replace(seeds=some or [int(seed)])

    first = config(seeds)
    if seeds and len(seeds) > 1 and _refers_to_seed(job, seeds[0]):
        yield from (config([seed]) for seed in seeds)
    else:
        yield first


def plain(job: DictConfig, files: Mapping[str, str]) -> dict[str, Any]:
    try:
        values: Any = OmegaConf.to_container(job, resolve=True, throw_on_missing=True)
    except RecursionError:
        raise InputError("an interpolation in the config refers to itself") from None
    except OmegaConfBaseException as error:
        key = str(error.full_key).partition("[")[0]
        if isinstance(error, MissingMandatoryValue):
            raise InputError(f"{key} needs a value: give {key}=...") from None
        where = f"{files[key]}: " if files.get(key) else ""
        hint = "Write \\${ for the characters themselves"
        raise InputError(f"{where}{key}: {cause(error)}. {hint}") from None
    return values


def _set_seed(job: DictConfig, seed: int | str) -> None:
    with open_dict(job):
        job.seed = seed


def _refers_to_seed(job: DictConfig, seed: int) -> bool:
    """Found by resolving with a seed that counts its readers, as references can be computed."""

    def read_seed() -> int:
        _seed_reads.append(None)
        return seed

    OmegaConf.register_new_resolver("eadarp.seed", read_seed, replace=True)
    _seed_reads.clear()
    _set_seed(job, "${eadarp.seed:}")
    OmegaConf.to_container(job, resolve=True)
    return len(_seed_reads) > 1


def review_keys(job: DictConfig, files: Mapping[str, str]) -> None:
    """A key of the user's own must serve an interpolation; else it may be a misspelling."""
    raw: Any = OmegaConf.to_container(job)
    known = {*dotted_keys(default_values()), "solver", "study"}
    ray = raw.get("ray") if isinstance(raw.get("ray"), dict) else {}
    referred = " ".join(re.findall(r"\$\{.*\}", OmegaConf.to_yaml(job)))
    for key in (*map(str, raw), *dotted_keys(ray, "ray")):
        if key not in known and not re.search(rf"\b{re.escape(_leaf(key))}\b", referred):
            where = f"{files[key]}: " if files.get(key) else ""
            for close in difflib.get_close_matches(key, known, 1, 0.75):
                raise InputError(f"{where}unknown key {key!r}. Did you mean {close!r}?")
            warnings.warn(f"{where}the key {key!r} has no effect on any run", stacklevel=1)
