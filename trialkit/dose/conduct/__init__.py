"""A real trial: reading the study team's table, and advice on the next patient."""
