"""Hydra's loader on the user's config folder and ours, with errors that name the file.

Composing takes a tenth of a second, so it is done once per choice of config files. Values are
then set on copies, by the function with which Hydra ends its own composition.
"""

import copy
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.utils import create_config_search_path
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, flag_override

from eadarp.errors import InputError, suggestion
from eadarp.paths import config_folder

PRIMARY = "sweep"
LOCAL_FOLDER = Path("conf")  # in which a preset is found even without --config-dir


class Composed(NamedTuple):
    job: DictConfig
    hydra: DictConfig
    files: dict[str, str]  # by dotted key, the file that set it

    def choice(self, group: str) -> str | None:
        """Name the file that was chosen of a config group."""
        return self.hydra.runtime.choices.get(group)

    def activate(self) -> None:
        """Have ${hydra:...} refer to this composition."""
        HydraConfig.instance().set_config(OmegaConf.create({"hydra": self.hydra}))


class _Repository(ConfigRepository):
    """Tells `opened` of each file that is not Hydra's own."""

    opened: Callable[[str, str], None]

    def load_config(self, config_path: str) -> Any:
        source = self._find_object_source(config_path, ObjectType.CONFIG)
        if source is None or source.provider in ("hydra", "schema"):
            return super().load_config(config_path)
        file = f"{source.path}/{config_path.removesuffix('.yaml')}.yaml"
        self.opened(config_path, file)
        try:
            loaded = super().load_config(config_path)
        except Exception as error:  # of YAML, OmegaConf, Hydra or the disk
            mark = getattr(error, "problem_mark", None)
            where = f"{file}, line {mark.line + 1}" if mark else file
            problem = getattr(error, "problem", None) or cause(error)
            raise InputError(f"{where}: {problem}") from None
        if loaded and not OmegaConf.is_dict(loaded.config):
            raise InputError(f"{file}: expected lines of the form `key: value`")
        return loaded


class Composer:
    def __init__(
        self, folder: Path | None = None, name: str = PRIMARY, presets: Sequence[str] = ()
    ) -> None:
        if folder and not folder.is_dir():
            raise InputError(f"--config-dir: {folder} is no folder")
        version.setbase("1.3")
        setup_globals()
        JobRuntime().set("name", PRIMARY)
        path = create_config_search_path(f"file://{config_folder()}")
        if folder:  # first, so that none of the user's files is passed over for one of ours
            path.prepend("command-line", f"file://{folder.absolute()}", "main")
        elif any(map(_is_local_preset, presets)):  # after ours
            path.prepend("command-line", f"file://{LOCAL_FOLDER.absolute()}", "schema")
        self.name, self.loader = name, ConfigLoaderImpl(path)
        self.opened: dict[str, str] = {}  # the files, by their config's name
        repository = self.loader.repository = _Repository(path)
        repository.opened = lambda config, file: self.opened.update({config: file})
        if not repository.config_exists(name):
            hint = suggestion(name, self.choices("")) if folder else "Name its folder: --config-dir"
            raise InputError(f"there is no config named {name!r}. {hint}")
        self.search_path: list[str] = []  # the override of hydra.searchpath, if there is one

    @cached_property
    def _sources(self) -> Any:
        with self._naming_the_file():
            _, sources = self.loader._parse_overrides_and_create_caching_repo(
                self.name, self.search_path
            )
        return sources

    @cached_property
    def groups_in_defaults(self) -> set[str]:
        """The groups that the primary config lists, with or without a choice."""
        with self._naming_the_file(), warnings.catch_warnings(action="ignore"):
            found = self.loader.compute_defaults_list(self.name, self.search_path, RunMode.MULTIRUN)
        return set(found.overrides.known_choices)

    def is_group(self, key: str) -> bool:
        return bool(key) and self._sources.group_exists(key)

    def has(self, config: str) -> bool:
        return self._sources.config_exists(config)

    def choices(self, group: str) -> list[str]:
        sources = self._sources if group else self.loader.repository
        return [each for each in sources.get_group_options(group) if not each.startswith("_")]

    def compose(self, overrides: Sequence[str]) -> Composed:
        with self._naming_the_file():
            job = self.loader.load_configuration(self.name, list(overrides), RunMode.RUN, False)
        with warnings.catch_warnings(action="ignore"):  # they have just been shown
            defaults = self.loader.compute_defaults_list(self.name, list(overrides), RunMode.RUN)
        files: dict[str, str] = {}
        for default in defaults.defaults:
            if file := self.opened.get(default.config_path or ""):
                content = OmegaConf.to_container(
                    self._sources.load_config(default.config_path).config
                )
                files |= dict.fromkeys(dotted_keys(content, default.package or ""), file)
        hydra = OmegaConf.masked_copy(job, "hydra")
        with flag_override(job, ["struct", "readonly"], False):
            del job["hydra"]
        return Composed(job, hydra.hydra, files)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except RecursionError:
            raise self._with_file_name(ValueError("its defaults list includes itself")) from None
        except Exception as error:  # Hydra also raises plain ValueError and AssertionError
            raise self._with_file_name(error) from None

    def _with_file_name(self, error: Exception) -> InputError:
        """Reword an error of Hydra's, so that it begins with the files that may be at fault."""
        text, ours = cause(error), str(config_folder())
        own = [file for file in self.opened.values() if not file.startswith(ours)]
        named = re.match(r"In '?(.+?)'?: ", text)
        if named and (file := self.opened.get(named[1])):
            text = text[named.end() :]
            own = [file] if file in own or not own else own  # theirs may override a line of ours
        return InputError(f"{' or '.join(own)}: {text}" if own else text)


def _is_local_preset(name: str) -> bool:
    file = f"solver/{name}.yaml"
    return os.path.isfile(LOCAL_FOLDER / file) and not os.path.isfile(config_folder() / file)


def with_overrides(job: DictConfig, overrides: list[Override]) -> DictConfig:
    """Copy the config, and set values in the copy."""
    changed = copy.deepcopy(job)
    try:
        ConfigLoaderImpl._apply_overrides_to_config(overrides, changed)
    except HydraException as error:
        raise InputError(cause(error)) from None
    return changed


def dotted_keys(values: Any, prefix: str = "") -> Iterator[str]:
    """Yield every key at any depth, a mapping's own key included."""
    for key, value in values.items():
        dotted = f"{prefix}.{key}" if prefix else str(key)
        yield dotted
        if isinstance(value, dict):
            yield from dotted_keys(value, dotted)


def cause(error: BaseException) -> str:
    """Put Hydra's or OmegaConf's message on one line, without its listings of internals."""
    text = re.split(r"\n\s*(?:Config search path|Search path|full_key|See http)", str(error))[0]
    inner = error.__cause__ and cause(error.__cause__)
    text = " ".join(text.split()) or inner or type(error).__name__
    return f"{text}: {inner}" if inner and text.startswith("Error merging") else text
