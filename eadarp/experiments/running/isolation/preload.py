"""What can be loaded once for all runs of a user's function, without their noticing."""

import ast
import importlib
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import highspy

from eadarp.experiments.running import code
from eadarp.experiments.running.bootstrap import top_module
from eadarp.experiments.running.work import Work
from eadarp.solvers import PARAMETERS, TOOLKIT

DEFAULT_SOLVER = "lns"  # of eadarp.solve
# Code that does any of this may have to come before its libraries, as with OMP_NUM_THREADS.
PREPARES_IMPORTS = re.compile(
    rb"\benviron\b(?!\.get\b)|putenv|dotenv|sys\.path|addsitedir|chdir|setaffinity"
)


class Preload(NamedTuple):
    libraries: tuple[str, ...] = ()
    solvers: frozenset[str] = frozenset()  # ours, which the function calls

    def load(self, compiling: Callable[[], None]) -> None:
        """Load the solvers and libraries, and call `compiling` for each uncached solver."""
        for solver in sorted(self.solvers):
            from eadarp.solvers.builtin import warm_up

            warm_up(solver, compiling)
        highspy.Highs.resetGlobalScheduler(True)  # a fork would lack its threads
        for name in self.libraries:
            # It may be no module but a name in one. If it is faulty, the run will say so.
            with suppress(Exception, SystemExit):
                importlib.import_module(name)


def preload_for(work: Work) -> Preload:
    """Choose what to preload by reading the function's source, which is not run."""
    sources = {}
    for name in work.own:
        with suppress(OSError, ValueError):  # the run refuses files that are not the sweep's
            if name.endswith(".py") and (root := code.module_root(top_module(name))):
                sources[name] = (root / name).read_bytes()
    imported = [each for source in sources.items() for each in code.imported_names(*source)]
    own = {"eadarp", *map(top_module, work.own)}
    libraries = [name for name in dict.fromkeys(imported) if _is_library(name, own)]
    if any(map(PREPARES_IMPORTS.search, sources.values())):
        libraries = []
    solvers = _solvers_called(work, list(sources.values())) | ({work.solver} & PARAMETERS.keys())
    return Preload(tuple(libraries), solvers)


def _is_library(name: str, own: set[str]) -> bool:
    top = name.partition(".")[0]
    try:
        root = None if top in own else code.module_root(top)
    except ValueError:  # as for __main__
        return False
    return root is not None and code.holds_libraries(root)


def _solvers_called(work: Work, sources: list[bytes]) -> frozenset[str]:
    """Guess which of our solvers the function calls.

    If it uses `eadarp.solve`, those are the default one and any that its source or its keys name.
    """
    nodes = [node for source in sources for node in code.syntax_nodes(source)]
    aliases = {
        node.asname or node.name
        for node in nodes
        if isinstance(node, ast.alias) and node.name == "eadarp"
    }
    edits = any(_is_ours(node, "PlanEditor", aliases) for node in nodes)
    toolkit = frozenset([TOOLKIT] if edits else [])
    if not any(_is_ours(node, "solve", aliases) for node in nodes):
        return toolkit
    values = [node.value for node in nodes if isinstance(node, ast.Constant)]
    values += [DEFAULT_SOLVER, *work.parameters.values()]
    return toolkit.union(solver for solver in PARAMETERS if solver in values)


def _is_ours(node: ast.AST, public: str, aliases: set[str]) -> bool:
    match node:
        case ast.ImportFrom(module="eadarp", names=names):
            return any(alias.name == public for alias in names)
        case ast.Attribute(value=ast.Name(id=name), attr=attribute):
            return name in aliases and attribute == public
    return False
