"""The shapes of cycles and the mixes of moves. docs/benchmarks.md says how they were set."""

from typing import NamedTuple


class Leniency(NamedTuple):
    penalty: float  # for a request that is left out, in mean travel times
    urgency: float  # what each try in vain adds to that
    fading: float  # the share of those additions that is dropped every hundred steps


class Cycle(NamedTuple):
    hot: float  # temperatures, in mean travel times
    cold: float
    steps: int  # per request
    first_pooled_stage: int = 0  # from which routes are kept for a set partitioning
    recombining_stages: tuple[int, ...] = ()  # that begin with one; every cycle ends with one
    leniency: Leniency | None = None
    is_slow: bool = False  # a search could give up while it is still hot
    is_in_legs: bool = False  # its temperatures are in the plan's mean legs instead


class Mix(NamedTuple):
    crossing: float  # share of the steps that only swap the tails of two routes
    singles: float  # share of the removals that take single requests, and not strings of stops
    recutting: float  # share of the removals that also swap tails
    blink: float  # chance of overlooking a place
    most_removed: int
    nearby: int  # vehicles that are asked for a place, unless none of them has one
    urgent_first: float = 0.0  # share of the steps that insert the most urgent requests first
    joining: float = 0.0  # share of the steps that make neighbours follow one another


class Elimination(NamedTuple):
    temperature: float  # these three in mean travel times
    penalty: float  # for a request that is left out
    urgency: float  # what each try in vain adds to that
    short_share: float  # of the steps, those that may be short of energy
    patience: int  # steps per request in which to serve more, if only one is left out


# Where rides are rarely shared, set partitioning gains much from many short cycles.
SHORT = Cycle(hot=0.6, cold=0.04, steps=700)
# The hot stages of a long cycle would fill the pool with poor routes, and leave no room for good.
LONG = Cycle(
    hot=0.84, cold=0.11, steps=25_000, first_pooled_stage=4, recombining_stages=(6, 8), is_slow=True
)
LARGE = Cycle(hot=0.38, cold=0.018, steps=10_000)
SPARSE_MIX = Mix(crossing=0.6, singles=0.5, recutting=0.0, blink=0.02, most_removed=11, nearby=16)
LARGE_MIX = Mix(crossing=0.6, singles=0.5, recutting=0.6, blink=0.005, most_removed=7, nearby=24)
BUSY_MIX = Mix(crossing=0.2, singles=0.7, recutting=0.2, blink=0.002, most_removed=15, nearby=16)
ELIMINATING_MIX = Mix(
    crossing=0.1,
    singles=0.5,
    recutting=0.2,
    blink=0.02,
    most_removed=10,
    nearby=16,
    urgent_first=0.5,
)
# On an open day, windows leave the order of the rides free, and a plan's legs are short.
OPEN = Cycle(hot=0.2, cold=0.02, steps=300)
LARGE_OPEN, MAX_OPEN_REQUESTS = Cycle(hot=0.15, cold=0.01, steps=1500), 100
OPEN_MIX = Mix(
    crossing=0.05, singles=0.3, recutting=0.0, blink=0.01, most_removed=12, nearby=8, joining=0.4
)
OPEN_WINDOW = 0.5  # of the day, for most pickups
BUSY_REQUESTS_PER_FRAGMENT = 2.5
MAX_SMALL_REQUESTS = 300
# A tiny day has so few ways to insert that a plan may be out of reach of the cheapest ones.
MAX_TINY_REQUESTS, TINY_BLINK = 6, 0.2

URGENCY_STEP = 0.002  # of the penalty, for each step that tries an unserved request
STAGES = 10  # of a cycle
FIRST_SHORT_SHARE, LAST_SHORT_SHARE = 0.5, 0.1  # of the steps, those that may be short of energy
# An unserved request costs so many mean travel times, longest trips and vehicles.
PENALTY_TRAVELS, PENALTY_TRIPS, PENALTY_VEHICLES = 10, 4, 2
MAX_DOUBLINGS = 10  # of that penalty, one for each cycle without a complete plan
LEAST_PRICE, MOST_PRICE = 0.05, 30  # of a shortage, as multiples of driving that far
# From these stages on, a cycle with no complete plan lets the price of a shortage rise without
# bound, and then forbids any. Urgency and leniency last until the second of them.
UNBOUNDED_STAGE, STRICT_STAGE = 5, 8
STRICT_PRICE = 1e6  # times the price of driving

# Every other cycle, on a day where one has ended with no complete plan.
SEEKING = Cycle(hot=0.6, cold=0.15, steps=2000, leniency=Leniency(1, 0.01, 0.0015))
# Where vehicles are dear, the fleet is only just enough. A mean leg of such a plan can be anything
# from a fifth of a mean travel time to a whole one, so these temperatures are in mean legs.
TIGHT = Cycle(
    hot=1.3,
    cold=0.1,
    steps=8000,
    first_pooled_stage=1,
    recombining_stages=(8,),
    leniency=Leniency(0.6, 0.005, 0.002),
    is_slow=True,
    is_in_legs=True,
)
TIGHT_MIX = Mix(
    crossing=0.05,
    singles=0.4,
    recutting=0.3,
    blink=0.002,
    most_removed=10,
    nearby=10,
    urgent_first=0.5,
)

ELIMINATING = Elimination(temperature=0.5, penalty=10, urgency=0.2, short_share=0.5, patience=5000)
DEAR_VEHICLE = 20  # mean travel times; a second spare one of that cost hardly ever pays
MOST_LENIENT_URGENCY = 18  # mean travel times, so that it never calls out a dear vehicle
LEAST_LENIENT_STEPS = 200  # per request; a cycle that will have fewer gives up leniency early
# Until leniency has led to a better plan, each stage from this one on multiplies its penalty.
LESSENING_STAGE, LESSENING = 2, 2.5
