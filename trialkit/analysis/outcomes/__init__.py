"""Tests and estimates for continuous and binary outcomes."""
