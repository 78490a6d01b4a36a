"""Allocating patients to arms."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from trialkit.simulation.engine import kernels


def randomise(
    rng: np.random.Generator, ratio: tuple[float, ...], n: int, earlier: np.ndarray
) -> np.ndarray:
    """Arm numbers for `n` patients who follow those allocated `earlier` under the same ratio.

    Whole-number ratios give permuted blocks of their sum; others give simple randomisation.
    """
    block = _block(ratio)
    if block is None:
        shares = np.cumsum(ratio)
        return shares[:-1].searchsorted(rng.random(n) * shares[-1], side="right")
    size = len(block)
    if ratio == (1, 1) and len(earlier) % 2 == 0:
        return _shuffled_pairs(rng, n)
    blocks = np.empty((-(-n // size), size), dtype=np.int64)
    blocks[:] = block
    arms = rng.permuted(blocks, axis=1, out=blocks).ravel()
    if begun := len(earlier) % size:
        places = np.array(ratio, dtype=int) - np.bincount(earlier[-begun:], minlength=len(ratio))
        arms = np.concatenate([rng.permutation(np.repeat(np.arange(len(ratio)), places)), arms])
    return arms[:n]


def _shuffled_pairs(rng: np.random.Generator, n: int) -> np.ndarray:
    """What `permuted` gives from a fresh stream, at half the cost: it tosses one coin a pair."""
    arm = np.empty(n, np.int64)
    kernels.fill_pairs(rng.bit_generator.random_raw(-(-n // 4)), arm)
    return arm


@lru_cache(maxsize=64)
def _block(ratio: tuple[float, ...]) -> np.ndarray | None:
    if not all(share.is_integer() for share in ratio):
        return None
    return np.repeat(np.arange(len(ratio)), np.array(ratio, dtype=int))
