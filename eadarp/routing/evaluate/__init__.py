"""Whether a route keeps the rules, and what it costs."""
