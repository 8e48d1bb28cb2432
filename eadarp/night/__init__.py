"""Plans the night that follows timed routes. `billing` is the way in."""
