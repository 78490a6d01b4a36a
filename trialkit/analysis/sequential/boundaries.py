"""From spending to boundaries, and from boundaries to decisions, for every sequential test."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from trialkit.analysis.normal import upper_tail
from trialkit.analysis.sequential.crossing import critical_values
from trialkit.analysis.sequential.information import Look, correlation_scale
from trialkit.analysis.sequential.spending import alpha_spent, pocock
from trialkit.analysis.sequential.transitions import GraphState

_OURS = (tuple, type(pocock()))
_SLACK = 1e-6  # beyond the error of the integration


class Boundaries(NamedTuple):
    """For each look: the alpha spent so far, the information that correlates it, and its z."""

    spent: tuple[float, ...]
    scale: tuple[float, ...]
    z: tuple[float, ...]

    @property
    def p(self) -> list[float]:
        return [upper_tail(z) for z in self.z]


class Schedule(NamedTuple):
    """How one hypothesis spends its alpha. With neither of the last two, it has one look."""

    spending: Any = None
    max_info: float | None = None
    planned: tuple[float, ...] = ()  # each look's fraction at most; with no `max_info`, exactly
    subject: str = "the test"

    def spent(self, alpha: float, looks: Sequence[Look]) -> tuple[float, ...]:
        if self.max_info:
            fractions = [look.info / self.max_info for look in looks]
            fractions = [*map(min, fractions, self.planned)] if self.planned else fractions
        elif self.planned:
            pairs = zip(looks, self.planned, strict=False)
            fractions = [fraction if look.info else 0.0 for look, fraction in pairs]
        else:
            return (alpha,)
        return alpha_spent(self.spending, alpha, fractions, bool(looks) and looks[-1].final)

    def boundaries(
        self, alpha: float, looks: Sequence[Look], scale: tuple[float, ...] | None = None
    ) -> Boundaries:
        """Those that the hypothesis would have had with this alpha from the start."""
        spent = self.spent(alpha, looks)
        if scale is None:
            is_single = not (self.max_info or self.planned)
            scale = (1.0,) if is_single else correlation_scale(self.subject, looks, spent)
        return Boundaries(spent, scale, critical_values(scale, spent))

    def rejects(self, alpha: float, looks: Sequence[Look], look_back: bool = False) -> bool:
        """A boundary's p lies between the alpha of its own look and all that is spent so far.

        Most p-values are outside that range, and so need no integration.
        """
        is_fixed = isinstance(self.spending, _OURS)  # a user's function may change its mind
        info = tuple([look.info for look in looks])
        before, now = (_recalled if is_fixed else _last_two)(self, alpha, info, looks[-1].final)
        if not look_back and (p := looks[-1].p) is not None and now - before > 1e-100:
            if p > now * (1 + _SLACK):
                return False
            if p < (now - before) * (1 - _SLACK):
                return True
        return self.deciding_look(alpha, looks, look_back).rejected

    def deciding_look(self, alpha: float, looks: Sequence[Look], look_back: bool) -> Verdict:
        levels = self.boundaries(alpha, looks).p
        # A look after all alpha is spent has no boundary; the last one that has stands for it.
        latest = max((k for k, level in enumerate(levels) if level > 0), default=len(levels) - 1)
        candidates = range(latest, -1, -1) if look_back else [latest]
        k = next((k for k in candidates if crosses(looks[k].p, levels[k])), latest)
        return Verdict(k, levels[k], crosses(looks[k].p, levels[k]))


def _last_two(schedule: Schedule, alpha: float, info: Any, final: bool) -> tuple[float, ...]:
    return (0.0, *schedule.spent(alpha, counted_looks(info, final=final)))[-2:]


_recalled = lru_cache(maxsize=1 << 16)(_last_two)  # simulated trials have the same counts often


class Verdict(NamedTuple):
    look: int
    critical_p: float
    rejected: bool


class Attempt(NamedTuple):
    hypothesis: str
    alpha: float
    rejected: bool


def as_planned(spending: Any, alpha: float, info: Sequence[float]) -> Boundaries:
    """Of looks that come just as planned, the last at the maximum."""
    return Schedule(spending, info[-1] or 1.0).boundaries(alpha, counted_looks(info, final=True))


def counted_looks(info: Sequence[float], *, final: bool) -> list[Look]:
    return [Look(None, now, final and k == len(info)) for k, now in enumerate(info, 1)]


def crosses(p: float | None, critical_p: float) -> bool:
    """The slack keeps a p-value of exactly alpha from being lost to rounding on the way via z."""
    return p is not None and critical_p > 0 and p <= critical_p * (1 + 1e-12)


def decide(
    state: GraphState,
    schedules: Mapping[str, Schedule],
    history: Mapping[str, Sequence[Look]],
    fresh: Collection[str],
    look_back: bool = False,
) -> tuple[GraphState, list[Attempt]]:
    """One look: test the hypotheses with `fresh` data, and again any that is passed alpha."""
    pending, attempts = set(fresh), []
    while name := next(
        (h for h, a in state.alpha.items() if h in pending and a and history[h]), ""
    ):
        pending.remove(name)
        alpha = state.alpha[name]
        attempts.append(
            Attempt(name, alpha, schedules[name].rejects(alpha, history[name], look_back))
        )
        if attempts[-1].rejected:
            before, state = state, state.without(name)
            pending |= {other for other, now in state.alpha.items() if now != before.alpha[other]}
    return state, attempts
