"""Allocating patients to arms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design.labels import in_place

_LARGEST_BLOCK = 100_000


def is_by_arm(ratio: Any, names: Sequence[str]) -> bool:
    """Whether the ratio names its arms. pandas reads arms such as "10" and "20" as numbers."""
    if arguments.labels_of(ratio) is not None:
        return True
    index = getattr(ratio, "index", None)
    if index is None or not hasattr(index, "dtype") or list(index) == list(range(len(index))):
        return False
    return set(map(str, index)) == set(names)


def ratio_by_arm(ratio: Any, names: Sequence[str]) -> dict[str, float]:
    """A mapping or Series for some of the arms, or a list for all of them, as checked numbers."""
    if is_by_arm(ratio, names):
        given, ratio = ratio, {str(name): value for name, value in ratio.items()}
        if len(ratio) < len(given):
            raise DesignError(f"ratio names an arm more than once: {list(given.keys())}.")
    else:
        values = in_place("ratio", ratio)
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
