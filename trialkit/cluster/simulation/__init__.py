"""A Monte Carlo check of a plan."""
