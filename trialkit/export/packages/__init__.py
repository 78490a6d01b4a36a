"""Writing and verifying a regulator package."""
