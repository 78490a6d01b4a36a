"""Simulated trials, and the model that gives their true values."""
