"""Branch and price over fragments."""
