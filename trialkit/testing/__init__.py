"""Hypothesis strategies and checkers for users' own switching rules."""

from trialkit.testing.strategies import patient_tables
from trialkit.testing.triplets import check_triplet

__all__ = ["check_triplet", "patient_tables"]
