"""Boundaries of efficacy and futility, and the chances of stopping at them.

The drift is the mean of z at the last look, signed so that positive is benefit. Where z does
not grow with the root of the information, it is each look's mean and deviation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from trialkit.analysis.sequential.crossing import START, Paths

_FAR = 8.5  # standard deviations beyond which no path counts


class Stopping(NamedTuple):
    """One value a look. At the last, `futility_z` is the efficacy boundary: all else fails."""

    futility_z: list[float]
    p_efficacy: list[float]
    p_futility: list[float]

    def expected(self, at_looks: Sequence[float]) -> float:
        """The mean of a quantity at the look that ends the trial."""
        rows = zip(at_looks, self.p_efficacy, self.p_futility, strict=True)
        return sum(value * (success + failure) for value, success, failure in rows)


def stopping(
    fractions: Sequence[float],
    efficacy_z: Sequence[float],
    drift: float | Sequence[tuple[float, float]],
    *,
    futility_z: Sequence[float] | None = None,
    beta_spent: Sequence[float] | None = None,
) -> Stopping:
    """The chances at the given `futility_z`, or at those that spend the cumulative `beta_spent`."""
    found = Stopping([], [], [])
    paths: Paths | None = START
    for look, now in enumerate(fractions):
        spread, last = math.sqrt(now), look == len(fractions) - 1
        mean, sd = drift[look] if isinstance(drift, Sequence) else (drift * spread, 1.0)
        unit, centre = spread / sd, mean * spread / sd
        bound, floor = efficacy_z[look] * unit - centre, -math.inf
        success = failure = 0.0
        if futility_z is not None:
            floor = futility_z[look] * unit - centre
        if last:
            floor = bound
        if paths is not None:
            mirrored = Paths(paths.info, -paths.scores, paths.mass, -float(paths.scores.min()))
            if beta_spent is not None and not last:
                floor = _floor(mirrored, now, bound, beta_spent[look] - sum(found.p_futility))
            success, failure = paths.crossing(now, bound), mirrored.crossing(now, -floor)
            ceiling = min(bound, _FAR * spread)
            going_on = max(floor, -_FAR * spread) < ceiling
            paths = paths.advance(now, ceiling, fractions[look + 1], floor) if going_on else None
        found.futility_z.append((floor + centre) / unit)
        found.p_efficacy.append(success)
        found.p_futility.append(failure)
    return found


def _floor(mirrored: Paths, now: float, bound: float, chance: float) -> float:
    """The score with that chance below it, but never above the efficacy `bound`."""
    if chance < 1e-14:
        return -math.inf
    if mirrored.crossing(now, -bound) <= chance:
        return bound
    return -mirrored.bound_for(now, chance)
