"""MLflow: `writing` logs, `reading` loads, and `tracker` sees that each result is logged once."""
