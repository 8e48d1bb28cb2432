"""Branch, cut and price over fragments."""
