"""Reads the manual: its headings, links, tables and blocks of code."""

import re
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md"))]


class Row(NamedTuple):
    """A row of a table. Its first cell defines the names in it, unless they link elsewhere."""

    under: list[str]  # the headings above it, from the page's title down
    kind: str  # the heading of the table's first column
    defined: list[str]
    linked: dict[str, str]  # the link of each name
    last: list[str]  # the names in its last cell


class Block(NamedTuple):
    language: str
    text: str
    marks: list[str]  # the comments directly above it


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text(encoding="utf-8"))


def anchor(heading):
    """The name by which GitHub links to it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def anchors(page):
    pairs = pairwise(tokens(page))
    counts = Counter(anchor(text.content) for tag, text in pairs if tag.type == "heading_open")
    repeats = {f"{name}-{number}" for name, count in counts.items() for number in range(1, count)}
    return set(counts) | repeats


def links(page):
    parts = (part for token in tokens(page) for part in token.children or [])
    return [link for part in parts if (link := part.attrGet("href") or part.attrGet("src"))]


def rows(page):
    under, kind, cells = [], "", []
    for tag, text in pairwise(tokens(page)):
        if tag.type == "heading_open":
            under = [*under[: int(tag.tag[1]) - 1], text.content]
        elif tag.type == "tr_open":
            cells = []
        elif tag.type in ("th_open", "td_open"):
            cells.append(text)
        elif tag.type == "tr_close" and text.type == "thead_close":
            kind = cells[0].content
        elif tag.type == "tr_close":
            names = list(_names(cells[0]))
            defined = [name for name, link in names if not link]
            linked = {name: link for name, link in names if link}
            yield Row(under, kind, defined, linked, [name for name, _ in _names(cells[-1])])


def _names(cell):
    """Yield each piece of code in the cell, with its link if it has one."""
    link = None
    for part in cell.children:
        if part.type in ("link_open", "link_close"):
            link = part.attrGet("href")
        elif part.type == "code_inline":
            yield part.content, link


def blocks(page):
    marks = []
    for token in tokens(page):
        if token.type == "html_block":
            marks += re.findall(r"<!-- (.*?) -->", token.content)
            continue
        if token.type == "fence":
            yield Block(token.info, token.content, marks)
        marks = []
