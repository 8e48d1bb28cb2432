"""The values that steer the annealing, which Python sets and the compiled loop moves on."""

from eadarp.jit import kernel
from eadarp.jit.records import Record
from eadarp.model.arrays import Floats

PERIOD = 100  # steps between changes to the price of battery shortage, and fadings
PRICE_FACTOR = 1.1


class Course(Record):
    temperature: float
    cooling: float  # its factor per step
    price: float  # per unit of shortage
    min_price: float
    max_price: float
    penalty: float  # per unserved request
    scale: float  # the cost of a mean travel time
    short_share: float  # of the steps, those that may be short of energy
    urgency_step: float  # what each try in vain adds to a request's own further penalty
    most_urgency: float
    fading: float  # the share of those further penalties that is dropped after each period
    relief: float  # what the present step saves of those further penalties
    is_lenient: bool  # whether the penalty is so low that parking a vehicle would outweigh it
    steps: int
    short_steps: int  # of this period
    improved_at: int  # the step that found the best plan


class MixRecord(Record):
    """A stored `tuning.Mix`."""

    crossing: float
    singles: float
    recutting: float
    blink: float
    most_removed: int
    nearby: int
    urgent_first: float
    joining: float


@kernel
def count_step(course: Course, is_short: bool, urgency: Floats) -> None:
    """Cool, and steer the price so that the search spends time on both sides of the limit."""
    course.temperature *= course.cooling
    course.steps += 1
    if is_short:
        course.short_steps += 1
    if course.steps % PERIOD == 0:
        too_often = course.short_steps > course.short_share * PERIOD
        factor = PRICE_FACTOR if too_often else 1 / PRICE_FACTOR
        course.price = min(max(course.price * factor, course.min_price), course.max_price)
        course.short_steps = 0
        if course.fading > 0:
            for request in range(len(urgency)):
                urgency[request] *= 1 - course.fading
