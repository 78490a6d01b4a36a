"""Everything trialkit raises or warns on purpose."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


class TrialkitError(Exception):
    """Base of all trialkit errors.

    Attributes:
        failures: One row per offending record and rule, when a table was at fault; otherwise None.
        replicate: The number of the simulated trial in which the error arose, if any.
    """

    def __init__(self, message: str, failures: pl.DataFrame | None = None) -> None:
        super().__init__(message)
        self.failures = failures
        self.replicate: int | None = None


class DesignError(TrialkitError, ValueError):
    """An argument or a design that cannot work."""


class ContractError(TrialkitError):
    """A table, usually one returned by a user's function, breaks its contract."""


class DataError(TrialkitError, ValueError):
    """A user's data, file or stored folder cannot be used as it is."""


class SimulationError(TrialkitError):
    """A simulated trial could not be completed."""


class TrialkitWarning(UserWarning):
    """A result that stands but needs a second look."""


class DegenerateDataWarning(TrialkitWarning):
    """The data do not determine a statistic, so it is null or a stated limit."""
