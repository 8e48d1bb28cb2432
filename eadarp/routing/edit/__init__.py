"""The routes of a search, and the ways to change them."""
