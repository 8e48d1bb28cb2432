"""The Electric Autonomous Dial-a-Ride Problem: `read` an instance and `solve` it.

The names in `__all__` are the public interface; the submodules are internal.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from eadarp.errors import InputError

if TYPE_CHECKING:
    from eadarp.api import check, export, read, solve
    from eadarp.editor import PlanEditor
    from eadarp.model.facts import Place
    from eadarp.model.instance import Instance
    from eadarp.model.result import Result
    from eadarp.simulation import Simulation
    from eadarp.solvers.live.policy import Booking, Charge, LiveVehicle, Move, Offer, Policy, State

__all__ = [
    "Booking",
    "Charge",
    "InputError",
    "Instance",
    "LiveVehicle",
    "Move",
    "Offer",
    "Place",
    "PlanEditor",
    "Policy",
    "Result",
    "Simulation",
    "State",
    "check",
    "export",
    "read",
    "solve",
]
__version__ = "0.1.0"

# Loaded on first use, so that `eadarp --help` need not wait for NumPy.
_MODULES = dict.fromkeys(("check", "export", "read", "solve"), "api") | {
    "Instance": "model.instance",
    "Place": "model.facts",
    "PlanEditor": "editor",
    "Result": "model.result",
    "Simulation": "simulation",
}
_FOR_POLICIES = ("Booking", "Charge", "LiveVehicle", "Move", "Offer", "Policy", "State")
_MODULES |= dict.fromkeys(_FOR_POLICIES, "solvers.live.policy")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'eadarp' has no attribute {name!r}")
    return getattr(importlib.import_module(f"eadarp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
