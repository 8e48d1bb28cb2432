"""The solvers. Each is a package with a class in parameters.py and a `search` in search.py."""

import sys
from typing import Any

from eadarp.errors import InputError, suggestion
from eadarp.solvers.da.parameters import DaParameters
from eadarp.solvers.exact.parameters import ExactParameters
from eadarp.solvers.limits import Limits
from eadarp.solvers.live.parameters import LiveParameters
from eadarp.solvers.lns.parameters import LnsParameters

COMPILING = "Compiling the {} solver: up to a minute, this time only."
PARAMETERS: dict[str, type[Limits]] = {
    "da": DaParameters,
    "lns": LnsParameters,
    "exact": ExactParameters,
    "live": LiveParameters,
}
HOOKS = {"lns": "removal", "live": "policy"}  # by solver, the key that names code of the user's
TOOLKIT = "toolkit"  # no solver, but the kernels behind `PlanEditor`
# By name, the module whose `rehearse` loads the kernels.
COMPILED = {name: f"eadarp.solvers.{name}.search" for name in PARAMETERS}
COMPILED[TOOLKIT] = "eadarp.solvers.toolkit.rehearsal"


def loaded_solvers() -> frozenset[str]:
    """Name those of our solvers that this process has used, in whatever way."""
    return frozenset(name for name, module in COMPILED.items() if module in sys.modules)


def make_parameters(solver: str, values: dict[str, Any]) -> Limits:
    """The solver's validated parameters; those left out keep their defaults."""
    if not isinstance(solver, str) or solver not in PARAMETERS:
        raise InputError(f"unknown solver {solver!r}. {suggestion(str(solver), PARAMETERS)}")
    known = list(PARAMETERS[solver]().values())
    hook = HOOKS.get(solver)
    if hook and values.get(hook) is not None:  # the other keys are for the user's code
        own = {key: value for key, value in values.items() if key in known}
        rest = {key: value for key, value in values.items() if key not in known}
        own[f"{hook}_keys"] = rest
        return PARAMETERS[solver](**own)
    for key in values:
        if key not in known:
            raise InputError(f"solver {solver} has no parameter {key!r}. {suggestion(key, known)}")
    return PARAMETERS[solver](**values)
