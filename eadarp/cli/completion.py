"""Shell completion of keys, solvers and studies, from the config files and without Hydra."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from typer import Context

from eadarp.paths import config_folder

TUNING_KEYS = ("test", "objective", "trials", "parallel_trials", "search_seed")
REPORT_KEYS = ("study", "experiment", "tracking_uri")
OWN_FOLDER = Path("conf")  # where a preset is found without --config-dir


def complete_sweep(context: Context, incomplete: str) -> list[str]:
    return _matches({*_sweep_words(context)}, context, incomplete)


def complete_tuning(context: Context, incomplete: str) -> list[str]:
    words = {*_sweep_words(context), *(f"{key}=" for key in TUNING_KEYS)}
    return _matches(words, context, incomplete)


def complete_report(context: Context, incomplete: str) -> list[str]:
    studies = (f"study={name}" for name in complete_study(""))
    return _matches({*studies, *(f"{key}=" for key in REPORT_KEYS)}, context, incomplete)


def complete_solver(incomplete: str) -> list[str]:
    return [name for name in _choices(config_folder(), "solver") if name.startswith(incomplete)]


def complete_study(incomplete: str) -> list[str]:
    return [name for name in _choices(config_folder(), "study") if name.startswith(incomplete)]


def _choices(folder: Path, group: str) -> list[str]:
    return sorted(file.stem for file in (folder / group).glob("*.yaml"))


def _matches(words: set[str], context: Context, incomplete: str) -> list[str]:
    begun = _split_off(context.params.get("overrides") or (), incomplete)
    found = (word.removeprefix(begun) for word in words if word.startswith(begun + incomplete))
    matches = sorted(filter(None, found))
    if len(matches) == 1 and matches[0].endswith("="):
        matches.append(f"{matches[0]}VALUE")  # after a sole match, a shell would add a space
    return matches


def _split_off(earlier: Sequence[str], incomplete: str) -> str:
    """Find the `key=` that the cursor follows, which bash passes as two words of their own."""
    before, last = ("", "", *earlier)[-2:]
    if last == "=":
        return f"{before}="
    # With the cursor right behind it, the `=` is left out.
    is_key = last and "=" not in last and before != "="
    return f"{last}=" if is_key and not incomplete else ""


def _sweep_words(context: Context) -> Iterator[str]:
    """Yield each `key=`, and each choice of a solver or a study."""
    folder = config_folder()
    yield from _keys(folder / "sweep.yaml", "")
    for preset in folder.glob("solver/*.yaml"):
        yield from _keys(preset, "solver.")
    if given := context.params.get("config_dir"):
        own_files = Path(given).glob("*/*.yaml")
    else:
        own_files = OWN_FOLDER.glob("solver/*.yaml")
    for file in (*folder.glob("*/*.yaml"), *own_files):
        yield f"{file.parent.name}={file.stem}"


def _keys(file: Path, prefix: str) -> Iterator[str]:
    import yaml

    for key, value in yaml.safe_load(file.read_bytes()).items():
        if isinstance(value, dict):
            yield from (f"{prefix}{key}.{inner}=" for inner in value)
        elif key not in ("defaults", "name"):
            yield f"{prefix}{key}="
