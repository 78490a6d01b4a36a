"""Finished chunks on disk, and the digest that ties them to one design."""
