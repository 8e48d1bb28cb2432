"""What is worked out before a search: windows, arcs and the list of fragments."""
