"""Pictures of a plan. Each `plot_` function draws on the `ax` that it is given."""
