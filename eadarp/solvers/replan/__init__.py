"""Going on from a plan, once bookings or the fleet have changed and part of the day is over."""
