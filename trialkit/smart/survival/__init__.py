"""Weighted hazards: each regime's survival curve, and the Cox model."""
