"""From a composed config to plain values, as seldom as the seeds allow, and the sweep's options."""

import difflib
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from eadarp.errors import InputError, require_number
from eadarp.experiments.cells.cleaning import storable
from eadarp.experiments.config.composer import PRIMARY, cause, dotted_keys
from eadarp.paths import config_folder

MISSPELLING_LIKENESS = 0.75  # of an unknown key to one of ours, from 0 to 1
OPTION_KEYS = ("experiment", "tracking_uri", "force", "ray.address", "ray.num_cpus")
TIMEOUT_FACTOR, TIMEOUT_MARGIN = 2, 60  # a run's default timeout, from its time limit
MAX_NAME_LENGTH = 250
MAX_CPUS = 4096
SHORTEST_TIMEOUT = 0.1


class Config(NamedTuple):
    """What Hydra composes for some runs that differ in nothing but the seed."""

    values: dict[str, Any]  # resolved, and with the first of the seeds
    seeds: list[int]
    preset: str | None  # the name of the solver's file
    files: Mapping[str, str]  # by dotted key, the file that set it

    @property
    def known(self) -> dict[str, Any]:
        """The values, with our defaults where a primary config does not start from ours."""
        ray = default_values()["ray"] | self.values.get("ray", {})
        return default_values() | self.values | {"ray": ray}

    def pick(self, keys: Iterable[str]) -> dict[str, Any]:
        """Look up some settings of the instance, each with our default."""
        return {key: self.values.get(key, default_values()[key]) for key in keys}

    @contextmanager
    def blaming(self, keys: Iterable[str]) -> Iterator[None]:
        """Add to an error the file that set the first of `keys` that it mentions."""
        try:
            yield
        except InputError as error:
            found = {key: re.search(rf"\b{re.escape(_leaf(key))}\b", str(error)) for key in keys}
            places = {key: match.start() for key, match in sorted(found.items()) if match}
            if places and (file := self.files.get(min(places, key=places.__getitem__))):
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
    """Yield one config for all `seeds`, or one each if some value refers to the seed.

    This changes `job`.
    """

    def config(some: list[int] | None) -> Config:
        if some:
            set_seed(job, some[0])
        made = Config(plain(job, files), some or [], preset, files)
        if not isinstance(made.values.get("ray", {}), dict):
            raise InputError(f"{files.get('ray', 'ray')}: ray has the keys address and num_cpus")
        with made.blaming(["seed"]):
            require_number("seed", seed := made.known["seed"], whole=True)
        return made._replace(seeds=some or [int(seed)])

    first = config(seeds)
    if seeds and len(seeds) > 1 and _refers_to_seed(job, seeds[0]):
        yield from (config([seed]) for seed in seeds)
    else:
        yield first


def plain(job: DictConfig, files: Mapping[str, str]) -> dict[str, Any]:
    """Resolve the config's interpolations, and return it as dictionaries and lists."""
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


def set_seed(job: DictConfig, seed: int | str) -> None:
    with open_dict(job):
        job.seed = seed


def _refers_to_seed(job: DictConfig, seed: int) -> bool:
    """Tell whether any value depends on the seed.

    As references can be computed, this resolves the config with a seed that counts its readers.
    """
    reads = 0

    def read_seed() -> int:
        nonlocal reads
        reads += 1
        return seed

    OmegaConf.register_new_resolver("eadarp.seed", read_seed, replace=True)
    set_seed(job, "${eadarp.seed:}")
    OmegaConf.to_container(job, resolve=True)
    return reads > 1  # the key `seed` itself is one


def review_keys(job: DictConfig, files: Mapping[str, str]) -> None:
    """Warn of a user's key that no interpolation uses, or refuse it if it looks misspelt."""
    raw: Any = OmegaConf.to_container(job)
    known = {*dotted_keys(default_values()), "solver", "study"}
    ray = raw.get("ray") if isinstance(raw.get("ray"), dict) else {}
    referred = " ".join(re.findall(r"\$\{.*\}", OmegaConf.to_yaml(job)))
    for key in (*map(str, raw), *dotted_keys(ray, "ray")):
        if key not in known and not re.search(rf"\b{re.escape(_leaf(key))}\b", referred):
            where = f"{files[key]}: " if files.get(key) else ""
            if close := difflib.get_close_matches(key, known, cutoff=MISSPELLING_LIKENESS):
                raise InputError(f"{where}unknown key {key!r}. Did you mean {close[0]!r}?")
            warnings.warn(f"{where}the key {key!r} has no effect on any run", stacklevel=1)


@dataclass(frozen=True)
class Options:
    """The keys that hold for a whole sweep."""

    experiment: str
    tracking_uri: str | None
    force: bool
    address: str | None
    num_cpus: int | None

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Options":
        """Validate the keys' values."""
        experiment = _experiment_name(config["experiment"])
        if not isinstance(force := config["force"], bool):
            raise InputError(f"force must be true or false, not {force!r}")
        tracking_uri = _address("tracking_uri", config["tracking_uri"])
        address = _address("ray.address", config["ray"]["address"])
        if (cpus := config["ray"]["num_cpus"]) is not None:
            require_number("ray.num_cpus", cpus, 1, MAX_CPUS, whole=True)
            cpus = int(cpus)
        return cls(experiment, tracking_uri, force, address, cpus)


def _experiment_name(value: object) -> str:
    if type(value) is int:
        value = str(value)
    if not isinstance(value, str) or not 0 < len(storable(value).strip()) <= MAX_NAME_LENGTH:
        raise InputError(f"experiment must be a name of 1 to {MAX_NAME_LENGTH} characters")
    return value


def _address(key: str, value: object) -> str | None:
    if not isinstance(value, str | None):
        raise InputError(f"{key} must be an address, not {value!r}")
    return value


def run_timeout(given: Any, time_limit: float | None) -> float:
    """Work out the seconds after which a run counts as hung."""
    if given is None:
        return math.inf if time_limit is None else TIMEOUT_FACTOR * time_limit + TIMEOUT_MARGIN
    if given in (math.inf, "inf"):
        return math.inf
    require_number("run_timeout (unless inf)", given, SHORTEST_TIMEOUT)
    return float(given)
