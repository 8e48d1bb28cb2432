"""What `eadarp.PlanEditor` runs on: our kernels, lent to a user's search."""
