"""Going on from a plan, once bookings or the fleet have changed and part of the day is over.

`earlier` matches the plan to today's tables. `past` cuts each route at `now`, which gives a
vehicle's `state`; `charging` and `shifts` carry on a charge and hand over a battery. From those,
`remainder` makes an instance that any solver can take. `repair` mends its routes, within the
riders' `claims` and the `leeway` to be late, and `joining` puts them behind the past. `solve` has
these steps in order.
"""
