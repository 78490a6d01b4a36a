"""How large a trial must be: by formula, or by a search among simulated trials."""

from trialkit.sizing.formulas.counts import size_counts
from trialkit.sizing.formulas.fixed_time import size_means, size_rates
from trialkit.sizing.formulas.survival import size_survival
from trialkit.sizing.search.solving import solve
from trialkit.sizing.single_arm.sizing import size_single_arm

__all__ = ["size_counts", "size_means", "size_rates", "size_single_arm", "size_survival", "solve"]
