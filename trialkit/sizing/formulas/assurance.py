"""Power averaged over a prior on the effect."""

from __future__ import annotations

import math

import numpy as np

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.display.words import as_given
from trialkit.sizing.formulas.comparisons import Comparison
from trialkit.sizing.formulas.integration import IntegratedPlan
from trialkit.sizing.formulas.plan import Plan

_REACH = 5.0  # of the prior, in its standard deviations
_MOST_HOPEFUL = 2  # times the planned benefit


def assurance(plan: Plan, comparison: Comparison, sd: float, mean: float | None) -> float:
    from scipy.interpolate import PchipInterpolator

    is_ratio = comparison.no_effect == 1
    scale = math.log if is_ratio else float
    least, most = comparison.possible
    widest = 3 if is_ratio else None if math.isinf(most) else 0.5  # wider is a percentage
    sd = arguments.number("sd", sd, at_least=0, at_most=widest)
    centre = comparison.effect
    if mean is not None:
        centre = arguments.number("mean", mean, above=least, below=most)
    centre, null, planned = scale(centre), scale(comparison.margin), scale(comparison.effect)
    if (centre - null) / (planned - null) > _MOST_HOPEFUL:
        warn(
            "prior-far-from-plan",
            f"{named('mean', mean)} is read as {comparison.an_effect}, and is far better than the "
            f"planned {as_given(comparison.effect)}. Is it the treated arm's own value?",
        )

    def power(at: float) -> float:
        if isinstance(plan, IntegratedPlan):
            return sum(plan.at_share((at - null) / (planned - null))[1].p_efficacy)
        return sum(plan.under(comparison.signal(math.exp(at) if is_ratio else at)).p_efficacy)

    if not sd:
        return power(centre)
    low, high = centre - _REACH * sd, centre + _REACH * sd
    if not is_ratio:  # the prior is cut off where a proportion would pass 0 or 1
        low, high = max(low, least), min(high, most)
    # The power climbs near the planned effect, which a wide prior's own grid would step over.
    steep = null + (planned - null) * np.linspace(-1, 2.5, 29)
    knots = np.unique([*np.linspace(low, high, 31), *steep[(steep > low) & (steep < high)]])
    effects = np.linspace(low, high, 4001)
    powers = PchipInterpolator(knots, [power(at) for at in knots])(effects)
    return float(np.average(powers, weights=np.exp(-0.5 * ((effects - centre) / sd) ** 2)))
