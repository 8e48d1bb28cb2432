"""The deterministic annealing of Su, Puchinger and Dupin."""
