"""Tables and charts from the runs in a store."""
