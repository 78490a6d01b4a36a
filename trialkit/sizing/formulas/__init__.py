"""The size of a two-arm group sequential trial, from the normal approximation."""
