"""Design, simulate and analyse adaptive clinical trials."""

from trialkit.errors import (
    ContractError,
    DataError,
    DegenerateDataWarning,
    DesignError,
    SimulationError,
    TrialkitError,
    TrialkitWarning,
)

__version__ = "0.1.0"

__all__ = [
    "ContractError",
    "DataError",
    "DegenerateDataWarning",
    "DesignError",
    "SimulationError",
    "TrialkitError",
    "TrialkitWarning",
]
