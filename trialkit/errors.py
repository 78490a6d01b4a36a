"""Everything trialkit raises on purpose."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from trialkit.cautions import Cautioning
from trialkit.cautions import DegenerateDataWarning as DegenerateDataWarning
from trialkit.cautions import TrialkitWarning as TrialkitWarning

if TYPE_CHECKING:
    import polars as pl


class TrialkitError(Cautioning):
    """Base of all trialkit errors.

    Attributes:
        caution: What it says, as a `Caution`.
        failures: One row per offending record and rule, when a table was at fault; otherwise None.
        replicate: The number of the simulated trial in which the error arose, if any.
    """

    def __init__(self, message: str, failures: pl.DataFrame | None = None, **details: Any) -> None:
        super().__init__(message, **details)
        self.failures = failures
        self.replicate: int | None = None


class DesignError(TrialkitError, ValueError):
    """An argument or a design that cannot work."""

    _usual_code = "bad-argument"


class ContractError(TrialkitError):
    """A table, usually one returned by a user's function, breaks its contract."""

    _usual_code = "broken-contract"


class DataError(TrialkitError, ValueError):
    """A user's data, file or stored folder cannot be used as it is."""

    _usual_code = "bad-data"


class SimulationError(TrialkitError):
    """A simulated trial could not be completed."""

    _usual_code = "failed-trial"
