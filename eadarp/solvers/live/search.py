"""Plays a whole day."""

import math

from eadarp.model.instance import Instance
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.live.one_rider import narrow
from eadarp.solvers.live.parameters import LiveParameters
from eadarp.solvers.live.play import Play
from eadarp.solvers.live.policy import Move
from eadarp.solvers.live.view import vehicle_state
from eadarp.solvers.lns import search as lns


def search(instance: Instance, parameters: LiveParameters, run: Run) -> Findings:
    return Play(instance, parameters, run).finish()


def rehearse(instance: Instance) -> None:
    """Call every entry."""
    lns.rehearse(instance)
    play = Play(instance, LiveParameters(iterations=2, notice=0), Run(0))
    dispatch = play.dispatch
    play.advance()
    narrow(dispatch.problem, dispatch.state, dispatch.day, 0, -math.inf)
    dispatch.advice(0)
    dispatch.follow_advice([0])
    dispatch.order(0, Move(vehicle_state(dispatch, 0).place))
    play.finish()
