"""How many patients a SMART needs."""
