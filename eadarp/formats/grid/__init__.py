"""A CSV file or a sheet as rows of cells, before anything is known of what they mean."""
