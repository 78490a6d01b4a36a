"""Settings that can be simulated, but that a sample of the design's patients makes unlikely."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import named, warn
from trialkit.simulation.design.by_baselines import ByBaselines, Values
from trialkit.simulation.design.switch import SWITCH, Switch

Sample = Callable[[], Mapping[str, Values]]  # by arm; drawn only if it is needed

SAMPLE_SIZE = 1000
_CLEARLY_LONGER = 0.54  # three standard errors above an even chance, at that size
_MOST_LEVELS = 20  # of more, a sample may well miss some


def warn_of_switch(rule: Switch, times: Sequence[str], sample: Sample) -> None:
    given = dict.fromkeys(times, 1.0) | rule.stretch
    factors = {name: each for name, each in given.items() if not isinstance(each, pl.Expr)}
    for name, factor in factors.items():
        if factor < 1 and _gains_from(rule, name, sample()):
            warn(
                "wrong-scale",
                f"{SWITCH} shortens {name!r}, though it is longer in arm {rule.to!r}. "
                f"{named('stretch')} multiplies the time left: for a hazard ratio of {factor:g}, "
                f"give 1 / {factor:g}.",
            )
    for first, second in permutations(factors, 2):
        # The event that a patient waits for has come by the switch, and so never moves.
        if factors[first] <= factors[second] or first == rule.at or second == rule.at:
            continue
        arms = [values for arm, values in sample().items() if arm in rule.arms]
        if _includes(first, second, arms):
            warn(
                "events-out-of-order",
                f"{SWITCH} moves {first!r} past {second!r}, which it never follows in the arms. "
                f"Stretch {second!r} at least as much, or wait for it with {named('at', first)}.",
            )


def warn_of_death(
    death: str, times: Sequence[str], drawn: Sequence[Values], sample: Sample
) -> None:
    for name in times:
        suspect = name != death and all((each[death] <= each[name]).all() for each in drawn)
        if suspect and _includes(death, name, [*sample().values()]):
            warn(
                "swapped-names",
                f"{name!r} never comes before {death!r}, so {named('death', death)} censors "
                f"most of it. Did you mean {named('death', name)}?",
            )


def warn_of_unknown_labels(dists: Sequence[Any], drawn: Sequence[Values]) -> None:
    """A comparison with a misspelt label is false for all, which drops a prognostic factor."""
    suspects = {}
    for dist in dists:
        for expression in dist.expressions if isinstance(dist, ByBaselines) else ():
            read = set(expression.meta.root_names())
            texts = [each[name] for each in drawn for name in read if each[name].dtype == object]
            levels = {level for text in texts for level in text if level is not None}
            quoted = set(re.findall(r'"([^"]*)"', str(expression))) - read
            if quoted and quoted.isdisjoint(levels) and 1 < len(levels) <= _MOST_LEVELS:
                suspects[min(quoted)] = dist, sorted(levels)
    for label, (dist, levels_seen) in suspects.items():
        if _treats_all_alike(dist, drawn):
            warn(
                "unknown-label",
                f"{dist!r} names {label!r}, but the patients' labels are {levels_seen}.",
            )


def _treats_all_alike(dist: ByBaselines, drawn: Sequence[Values]) -> bool:
    """Whether no parameter changes when the patients' labels are shuffled among them."""
    known = {name: np.concatenate([each[name] for each in drawn]) for name in dist.reads}
    moved = {k: np.roll(v, 1) if v.dtype == object else v for k, v in known.items()}
    n = len(known[dist.reads[0]])
    return np.array_equal(dist.parameters(n, known), dist.parameters(n, moved))


def _gains_from(rule: Switch, name: str, arms: Mapping[str, Values]) -> bool:
    if rule.to not in arms:
        return False
    new = arms[rule.to][name]
    old = [np.sort(arms[arm][name]) for arm in rule.arms if arm in arms]
    ranks = [(each.searchsorted(new) + each.searchsorted(new, "right")) / 2 for each in old]
    return any(each.mean() / len(new) > _CLEARLY_LONGER for each in ranks)


def _includes(first: str, second: str, arms: Sequence[Values]) -> bool:
    """Whether `second` is also an event of `first`, as death is of progression-free survival."""
    if not all((each[first] <= each[second]).all() for each in arms):
        return False
    tied = any(((each[first] == each[second]) & (each[first] < np.inf)).any() for each in arms)
    return tied and any((each[first] < each[second]).any() for each in arms)
