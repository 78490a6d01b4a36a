"""How large a trial must be: by formula, or by a search among simulated trials."""

from trialkit.sizing.formulas.fixed_time import size_means, size_rates
from trialkit.sizing.formulas.survival import size_survival
from trialkit.sizing.search.solving import solve

__all__ = ["size_means", "size_rates", "size_survival", "solve"]
