"""The seeds that each study plans for a cell, to and from the tags of its parent run."""

import re
from collections.abc import Iterable, Mapping

from eadarp.experiments.cells.cleaning import is_plain_path
from eadarp.experiments.tracking.tags import SEEDS

SPANS_PER_TAG = 100
SLASH = ":_"  # stands for a slash that MLflow would refuse; no study's name has a colon
_PART = re.compile(r":\d+$")
_DOTTED = re.compile(r"(.+)\.([1-9]\d*)")  # a study such as v1.2, or an older release's part


def planned_tags(planned: Mapping[str, set[int]]) -> dict[str, str]:
    """Make a tag per study. A long list of seeds goes on in STUDY:1, STUDY:2 and so on."""
    tags = {}
    for study, seeds in planned.items():
        name = SEEDS + (study if is_plain_path(SEEDS + study) else study.replace("/", SLASH))
        spans = format_seeds(seeds).split(",")
        for part, begin in enumerate(range(0, len(spans), SPANS_PER_TAG)):
            tags[f"{name}:{part}" if part else name] = ",".join(
                spans[begin : begin + SPANS_PER_TAG]
            )
        if _DOTTED.fullmatch(study):
            tags[f"{name}:0"] = tags[name]  # says that the number belongs to the study's name
    return tags


def planned_seeds(tags: Mapping[str, str]) -> dict[str, set[int]]:
    """Read the seeds of each study, whichever release wrote the tags."""
    lists = {key.removeprefix(SEEDS): text for key, text in tags.items() if key.startswith(SEEDS)}
    planned: dict[str, set[int]] = {}
    # A part comes after the study and the parts that it may continue.
    for name in sorted(lists, key=lambda name: (bool(_DOTTED.fullmatch(name)), len(name), name)):
        study = _continued_study(name, lists, planned) or _PART.sub("", name).replace(SLASH, "/")
        planned.setdefault(study, set()).update(parse_seeds(lists[name]))
    return planned


def _continued_study(
    name: str, lists: Mapping[str, str], planned: Mapping[str, set[int]]
) -> str | None:
    """Find the study that a tag continues, as older releases wrote: STUDY.1, STUDY.2 and so on.

    Returns None if the name is that of a study of its own, such as v1.2.
    """
    dotted = _DOTTED.fullmatch(name)
    if not dotted or dotted[1] not in planned or f"{name}:0" in lists:
        return None
    study, part, seeds = dotted[1], int(dotted[2]), parse_seeds(lists[name])
    # Each span in the parts before it takes a seed and a gap.
    if min(seeds, default=0) < 2 * SPANS_PER_TAG * part:
        return None
    before = lists.get(f"{study}.{part - 1}" if part > 1 else study, "")
    follows_full_part = len(before.split(",")) == SPANS_PER_TAG
    left_over = seeds <= planned[study]  # from before more seeds joined the spans
    return study if follows_full_part or left_over else None


def format_seeds(seeds: Iterable[int]) -> str:
    """Write the seeds as ranges, as in 0-9,20."""
    spans: list[list[int]] = []
    for seed in sorted(seeds):
        if spans and spans[-1][1] == seed - 1:
            spans[-1][1] = seed
        else:
            spans.append([seed, seed])
    return ",".join(str(low) if low == high else f"{low}-{high}" for low, high in spans)


def parse_seeds(text: str) -> set[int]:
    spans = (span.split("-") for span in text.split(",") if span)
    return {seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)}
