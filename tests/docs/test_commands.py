"""Runs each page's `sh` and `python` blocks in order, with fewer seeds and seconds.

They run in a folder with `examples/` and `my-day`. A block whose first line is `# PATH` is saved
as that file. Comments above a block say more:

    <!-- not run: REASON -->             The block is left out.
    <!-- not run `START`: REASON -->     Its lines that start so are left out.
    <!-- needs the benchmark files -->   Without them, the rest of the page is skipped.
    <!-- writes: FILE... -->             These files must then exist.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from eadarp.cli.data import init
from tests.docs.pages import PAGES, ROOT, blocks
from tests.processes import started

RUNNERS = {"sh": ["bash", "-euxo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
SHOWN_ONLY = ("", "text", "csv", "yaml")
SHRINKING = {
    r"seed=range\(\d+\)": "seed=range(2)",
    r"(time[_-]limit[= ])[\d.]+": r"\g<1>0.2",
    r"trials=\d+": "trials=3",
    r"glob\(([au])[?-]*\*\)": r"\g<1>2-16",
    r"(eadarp sweep study=\S+)": r"\1 instance=a2-16 seed=0",
    r"(for \w+ in \w+) .*; do": r"\1; do",
}
FILE = re.compile(r"# ([\w/]+\.\w+)\n")  # as a block's first line
NOT_RUN = re.compile(r"not run(?: `(?P<start>[^`]+)`)?: \S.+")
WRITES, NEEDS_DATA = "writes: ", "needs the benchmark files"
NEVER_RUN = re.compile(r"data (fetch|import)|pip install|make |ray start|://")
BLOCK_SECONDS = 900  # with compiling


def script_of(block):
    """What is run of the block: nothing, or its unmarked lines with smaller numbers."""
    if block.language not in RUNNERS or FILE.match(block.text):
        return ""
    lines = block.text.replace("\\\n", "").splitlines()
    for mark in filter(None, map(NOT_RUN.fullmatch, block.marks)):
        kept = [line for line in lines if not line.startswith(mark["start"] or "")]
        assert kept != lines, f"no line is meant by {mark[0]!r}"
        lines = kept
    script = "\n".join(lines)
    for pattern, smaller in SHRINKING.items():
        script = re.sub(pattern, smaller, script)
    assert not NEVER_RUN.search(script), f"this reaches beyond the test's folder:\n{script}"
    return script


def test_every_block_is_run_or_says_why_not():
    for page in PAGES:
        for block in blocks(page):
            assert block.language in (*RUNNERS, *SHOWN_ONLY), page
            assert block.language in RUNNERS or not re.search(r"(?m)^eadarp ", block.text), page
            for mark in block.marks:
                is_known = NOT_RUN.fullmatch(mark) or mark.startswith(("/", WRITES, NEEDS_DATA))
                assert is_known, f"{page}: {mark}"
            script_of(block)


@pytest.mark.docs
@pytest.mark.parametrize("page", [page for page in PAGES if any(map(script_of, blocks(page)))])
def test_the_commands_of(page, tmp_path, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if not any("eadarp init my-day" in block.text for block in blocks(page)):
        init(tmp_path / "my-day")
    env = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for block in blocks(page):
        if NEEDS_DATA in block.marks:
            request.getfixturevalue("instances")  # which skips the rest without them
        if named := FILE.match(block.text):
            (tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / named[1]).write_text(block.text, encoding="utf-8")
        if script := script_of(block):
            with started([*RUNNERS[block.language], script], tmp_path, env) as process:
                assert process.wait(BLOCK_SECONDS) == 0, process.log.read_text()
        for mark in block.marks:
            if mark.startswith(WRITES):
                for name in mark.removeprefix(WRITES).split():
                    assert (tmp_path / name).stat().st_size
