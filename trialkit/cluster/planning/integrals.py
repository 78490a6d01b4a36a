"""The stage-2 rule and its integrals, exact between breakpoints.

All is oriented so that the effect is positive. Z1 has mean `mean`, and the Z2 of a candidate has
mean `drift`. With u = (w1 z1 − c) / w2, its conditional power is Φ(u + drift).
"""

from __future__ import annotations

import math

import numpy as np

from trialkit.fast.compiled import kernel

STOP_DRIFT = -1e6  # stopping for futility is the candidate with no power and no cost

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TAIL = 8.5  # a normal tail beyond this is below 1e-17
_SLIVER = 1e-9
_DENSITY = 1 / math.sqrt(2 * math.pi)
_ROOT_HALF = math.sqrt(0.5)


@kernel
def _cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * _ROOT_HALF)


@kernel
def _pdf(x: float) -> float:
    return _DENSITY * math.exp(-0.5 * x * x)


@kernel
def rejection(lower: float, upper: float, mean: float, drift: float, w1: float, c: float) -> float:
    """P(lower < Z1 < upper and w1 Z1 + w2 Z2 > c)."""
    scale = math.sqrt(1 - w1 * w1) / w1
    centre = c / w1 - scale * drift
    certain = centre + _TAIL * scale
    total = _cdf(upper - mean) - _cdf(max(lower, certain) - mean) if upper > certain else 0.0
    lower = max(lower, centre - _TAIL * scale, mean - _TAIL)
    upper = min(upper, certain, mean + _TAIL)
    if upper <= lower:
        return total
    panels = math.ceil((upper - lower) / (2 * min(1.0, scale)))
    half = (upper - lower) / (2 * panels)
    for panel in range(panels):
        for node in range(len(_NODES)):
            z = lower + half * (2 * panel + 1 + _NODES[node])
            total += half * _WEIGHTS[node] * _pdf(z - mean) * _cdf((z - centre) / scale)
    return total


@kernel
def level(w1: float, c: float) -> float:
    """The two-sided type I error when no trial stops for futility."""
    return 2 * (_cdf(-c / w1) + rejection(-c / w1, c / w1, 0.0, 0.0, w1, c))


@kernel
def _crossing(lower: float, upper: float, rival: float, held: float, premium: float) -> float:
    """The u at which Φ(u + rival) − Φ(u + held) rises through `premium`: guarded Newton steps."""
    u = 0.5 * (lower + upper)
    for _ in range(100):
        gain = _cdf(u + rival) - _cdf(u + held) - premium
        if gain > 0:
            upper = u
        else:
            lower = u
        step = gain / (_pdf(u + rival) - _pdf(u + held))
        if abs(step) < 1e-7 and lower <= u - step <= upper:
            return u - step
        u = u - step if lower < u - step < upper else 0.5 * (lower + upper)
        if upper - lower < 1e-13:
            break
    return u


@kernel
def envelope(
    drifts: np.ndarray, costs: np.ndarray, price: float, w1: float, c: float
) -> tuple[np.ndarray, np.ndarray]:
    """Breakpoints in z1 between the efficacy boundaries, and the best candidate between them.

    Drifts and costs both rise, and the first candidate is to stop. What a larger drift gains over
    a smaller is a single bump in u, so one look tells whether a rival overtakes the leader: at the
    bump's peak for a larger rival, and at the far end for a smaller one.
    """
    count, scale, boundary = len(drifts), math.sqrt(1 - w1 * w1) / w1, c / w1
    edges = np.empty(4 * count + 1)
    choices = np.empty(4 * count, dtype=np.int64)
    start = -2 * boundary / scale
    leader, best = 0, 0.0
    for rival in range(1, count):
        value = _cdf(start + drifts[rival]) - price * costs[rival]
        if value >= best:
            leader, best = rival, value
    edges[0] = -boundary
    pieces = 0
    for _ in range(4 * count):  # curves that cross at most twice change the lead under 2n times
        end, successor = 0.0, -1
        for turn in range(1, count):  # neighbours first, since they usually take over
            rival = leader + turn if leader + turn < count else count - 1 - turn
            look = min(end, -0.5 * (drifts[rival] + drifts[leader])) if rival > leader else end
            premium = price * (costs[rival] - costs[leader])
            if look > start and (
                _cdf(look + drifts[rival]) - _cdf(look + drifts[leader]) > premium + 1e-15
            ):
                end = _crossing(start, look, drifts[rival], drifts[leader], premium)
                successor = rival
        if end - start > _SLIVER or pieces == 0:
            choices[pieces] = leader
            pieces += 1
        edges[pieces] = boundary + scale * end
        if successor < 0:
            break
        start, leader = end, successor
    edges[pieces] = boundary
    return edges[: pieces + 1], choices[:pieces]


@kernel
def power_and_spend(
    mean: float,
    drifts: np.ndarray,
    costs: np.ndarray,
    spends: np.ndarray,
    price: float,
    w1: float,
    c: float,
) -> tuple[float, float]:
    """Power, and the expected spend on stage 2, of the rule with this price."""
    edges, choices = envelope(drifts, costs, price, w1, c)
    power, spend = _cdf(mean - c / w1), 0.0
    for piece in range(len(choices)):
        choice, lower, upper = choices[piece], edges[piece], edges[piece + 1]
        if choice > 0:
            power += rejection(lower, upper, mean, drifts[choice], w1, c)
            spend += spends[choice] * (_cdf(upper - mean) - _cdf(lower - mean))
    return power, spend
