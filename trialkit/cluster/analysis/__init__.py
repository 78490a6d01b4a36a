"""What a plan makes of the results of a real trial."""
