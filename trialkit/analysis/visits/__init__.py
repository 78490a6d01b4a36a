"""Repeated measures: reading the visits, and the mixed model."""
