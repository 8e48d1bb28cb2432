"""From a cell to a number, a time or a date. Each parser raises ValueError with the cause."""
