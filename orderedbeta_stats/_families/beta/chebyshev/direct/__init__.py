"""The direct route: many tables at once on one fixed grid, with an estimate of the error."""
