"""Tests and estimates for times to event."""
