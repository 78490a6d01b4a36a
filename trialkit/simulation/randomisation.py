"""Allocating patients to arms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError

_LARGEST_BLOCK = 100_000


def ratio_by_arm(ratio: Any, names: Sequence[str]) -> dict[str, float]:
    """A mapping for some of the arms, or a sequence for all of them, as checked numbers."""
    if not isinstance(ratio, Mapping):
        values = arguments.listed("ratio", ratio)
        if len(values) != len(names):
            raise DesignError(f"ratio needs one number for each of {list(names)}, not {values}.")
        ratio = dict(zip(names, values, strict=True))
    return {
        arguments.choice("open arm in ratio", name, names): arguments.number(
            f"ratio of {name!r}", value, at_least=0
        )
        for name, value in ratio.items()
    }


def check_ratio(ratio: Sequence[float]) -> None:
    if not any(ratio):
        raise DesignError("ratio must be above 0 for at least one open arm.")
    if sum(ratio) > _LARGEST_BLOCK:
        raise DesignError(f"ratio must sum to at most {_LARGEST_BLOCK:,}; scale it down.")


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
    blocks = np.empty((-(-n // size), size), dtype=np.int64)
    blocks[:] = block
    arms = rng.permuted(blocks, axis=1, out=blocks).ravel()
    if begun := len(earlier) % size:
        places = np.array(ratio, dtype=int) - np.bincount(earlier[-begun:], minlength=len(ratio))
        arms = np.concatenate([rng.permutation(np.repeat(np.arange(len(ratio)), places)), arms])
    return arms[:n]


@lru_cache(maxsize=64)
def _block(ratio: tuple[float, ...]) -> np.ndarray | None:
    if not all(share.is_integer() for share in ratio):
        return None
    return np.repeat(np.arange(len(ratio)), np.array(ratio, dtype=int))
