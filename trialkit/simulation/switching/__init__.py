"""Deciding who switches treatment, and recording it."""
