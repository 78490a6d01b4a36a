"""Tests and models on locked data; sequential and multiple testing."""
