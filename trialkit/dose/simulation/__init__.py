"""Simulated trials: one with its tables, or many for their operating characteristics."""
