"""Independent random streams, addressed by a seed and a key."""

from __future__ import annotations

import secrets
from numbers import Integral

import numpy as np

from trialkit.errors import DesignError


def resolve_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that the result records so that it can be replayed."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise DesignError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def stream(seed: int, *key: int) -> np.random.Generator:
    """The generator for `key`, which starts with the number of a replicate or a block of them."""
    if key and max(seed, *key) < 2**32:  # the words that NumPy would assemble, far more slowly
        seeds = np.random.SeedSequence(np.array([seed, 0, 0, 0, *key], np.uint32))
    else:
        seeds = np.random.SeedSequence(seed, spawn_key=key)
    return np.random.Generator(np.random.PCG64(seeds))
