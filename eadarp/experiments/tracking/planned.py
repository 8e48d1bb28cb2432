"""The seeds that each study plans for a cell, to and from the tags of its parent run."""

import re
from collections.abc import Iterable, Mapping

from eadarp.experiments.cells.cleaning import is_plain_path
from eadarp.experiments.tracking.tags import SEEDS

SPANS_PER_TAG = 100
SLASH = ":_"  # stands for a slash that MLflow would refuse; no study's name has a colon
_PART = re.compile(r":\d+$")
DOTTED = re.compile(r"(.+)\.([1-9]\d*)")  # a study such as v1.2, or an older release's part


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
        if DOTTED.fullmatch(study):
            tags[f"{name}:0"] = tags[name]  # says that the number belongs to the study's name
    return tags


def planned_seeds(tags: Mapping[str, str]) -> dict[str, set[int]]:
    planned: dict[str, set[int]] = {}
    for key, text in tags.items():
        if key.startswith(SEEDS):
            study = _PART.sub("", key.removeprefix(SEEDS)).replace(SLASH, "/")
            planned.setdefault(study, set()).update(parse_seeds(text))
    return planned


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
