"""From rows of values to an `Instance`: the day, its trips, parties and windows, and the fleet."""
