"""What a report says of patient-level trials."""

from trialkit.simulation.report.results import describe

__all__ = ["describe"]
