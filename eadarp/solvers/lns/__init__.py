"""Large neighbourhood search with a soft battery limit and set partitioning."""
