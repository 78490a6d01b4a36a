"""What the two-stage method and IPCW both assume: that patients switch at a second baseline."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from trialkit.adjust.cohort import Cohort, Estimate
from trialkit.cautions import Caution, marked

_Found = TypeVar("_Found")

# Whoever dies while waiting to switch counts as a non-switcher, which flatters the switch.
_NOTABLE_LAG = 0.05
NEARLY_ALL = 0.95  # of the controls who progressed
_MOST = 0.75  # of the switchers


def early_switchers(cohort: Cohort) -> np.ndarray:
    """Controls who switched before their baseline, or without one."""
    return cohort.switching_controls & ~(cohort.baseline <= cohort.switch * (1 + 1e-9))


def lag(cohort: Cohort) -> float:
    """The share of switchers' time after the baseline that came before their switch."""
    rows = cohort.switching_controls & ~early_switchers(cohort)
    if not rows.any():
        return 0.0
    start = cohort.baseline[rows]
    return max(float((cohort.switch[rows] - start).sum() / (cohort.time[rows] - start).sum()), 0.0)


def lag_caution(share: float, cause: str) -> Caution:
    extent = f"{share:.0%} of switchers' time after the baseline came before the switch"
    return Caution("late-switches", cause, extent=extent)


def early_caution(cohort: Cohort, consequence: str) -> Caution:
    early, switchers = early_switchers(cohort).sum(), cohort.switching_controls.sum()
    cause = f"some {cohort.who} switched before the baseline or without one, {consequence}"
    if early > _MOST * switchers:
        cause += "; check that both times count from entry in one unit, and that 1 flags an event"
    return Caution("early-switches", cause, extent=f"{early} of {switchers} switchers")


def timing_cautions(cohort: Cohort, if_early: str) -> tuple[Caution, ...]:
    cautions = []
    if (share := lag(cohort)) > _NOTABLE_LAG:
        whose = "" if cohort.who == "controls" else f"{cohort.who}' "
        cause = "switches lag far behind the baseline, which biases this method"
        cause = f"{whose}{cause}; RPSFT allows for that"
        cautions.append(lag_caution(share, cause))
    if early_switchers(cohort).any():
        cautions.append(early_caution(cohort, if_early))
    return tuple(cautions)


def adjust_treated(
    cohort: Cohort, adjust: Callable[[Cohort], Estimate | _Found]
) -> tuple[_Found | None, tuple[Caution, ...]]:
    """What `adjust` finds in the treated arm. If that is a problem, the arm stays as it is."""
    if not (count := (cohort.switched & cohort.treated).sum()):
        return None, ()
    why = "its baseline or covariates have gaps"
    if (mirrored := cohort.mirrored()) is not None:
        found = adjust(mirrored)
        if not isinstance(found, Estimate):
            return found, ()
        why = marked(found.problem or "").split(";")[0]
    cause = f"switches in the treated arm are not adjusted for: {why}; RPSFT adjusts both arms"
    return None, (Caution("treated-switches", cause, extent=f"{count} patients"),)
