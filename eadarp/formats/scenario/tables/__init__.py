"""From a grid to rows of values: `layout`, then `mapping` and `headings`, then `cell_reader`."""
