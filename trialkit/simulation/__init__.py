"""Patient-level simulation."""
