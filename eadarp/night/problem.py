"""One site's night in plain numbers. Rates are energy per minute, and everything repeats daily."""

from typing import NamedTuple

from eadarp.model.tariff import Tariff

TICKS = 2**20  # a minute has so many. Sums and remainders of their multiples are exact
TRACE = 1e-7  # of energy: less is a solver's rounding
NEGLIGIBLE = 1e-3  # of energy: a battery that lacks less counts as restored
SAME_COST, SAME_SHARE = 0.002, 3e-4  # less than either is not worth moving a cable for


def on_tick(time: float) -> float:
    return round(time * TICKS) / TICKS


class Stage(NamedTuple):
    """A part of what a battery lacks, over which no charging curve has a step."""

    energy: float
    rates: tuple[float, ...]  # per post; 0 where the vehicle gets nothing


class NightStay(NamedTuple):
    """A vehicle from its last return to its first departure of the next day."""

    begins: float
    ends: float
    stages: tuple[Stage, ...]  # from the lowest level up, so no rate rises


class Flow(NamedTuple):
    """A stretch of time at one rate."""

    begins: float
    ends: float
    rate: float


class Post(NamedTuple):
    """A station."""

    plugs: int  # no more than could be of use
    grid: int  # an index into `Night.limits`
    tariff: Tariff
    closed: tuple[float, float] | None  # from when to when
    uses: tuple[Flow, ...]  # each holds a plug for one of the day's charges


class Night(NamedTuple):
    stays: tuple[NightStay, ...]
    posts: tuple[Post, ...]
    limits: tuple[float, ...]  # per grid; inf where there is none


class Turn(NamedTuple):
    """A vehicle holds a plug, and takes no more than the rate of one of its stages."""

    stay: int
    begins: float
    ends: float
    post: int
    plug: int
    stage: int  # among those of the stay


class NightSession(NamedTuple):
    """From plugging in until the last energy has flowed."""

    stay: int
    begins: float
    ends: float
    post: int
    plug: int
    flows: tuple[Flow, ...]

    @property
    def energy(self) -> float:
        return sum(flow.rate * (flow.ends - flow.begins) for flow in self.flows)

    def cost(self, night: Night) -> float:
        return sum(night.posts[self.post].tariff.cost(*flow) for flow in self.flows)


class Outcome(NamedTuple):
    energy: float  # that is given
    cost: float

    def beats(self, other: "Outcome") -> bool:
        if abs(self.energy - other.energy) > NEGLIGIBLE / 2:
            return self.energy > other.energy
        return self.cost < other.cost - max(SAME_COST, SAME_SHARE * other.cost)
