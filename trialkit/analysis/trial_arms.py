"""The arms of the simulated trial whose action is running.

An arm with no patients yet leaves no trace in a table, so it would look like a misspelling.
"""

from collections.abc import Sequence
from contextvars import ContextVar

trial_arms: ContextVar[Sequence[str]] = ContextVar("trial_arms", default=())
