"""The pandera contract of each table, and the one function that enforces them."""

from trialkit.contracts.contract import Column, Contract, Rule
from trialkit.contracts.enforce import enforce

__all__ = ["Column", "Contract", "Rule", "enforce"]
