"""What a report says of dose finding."""

from trialkit.dose.report.results import describe

__all__ = ["describe"]
