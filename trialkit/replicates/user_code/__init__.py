"""Users' own code in a run: finding it, sending it to workers, and checking that it repeats."""
