"""What a report says of SMARTs."""

from trialkit.smart.report.results import describe

__all__ = ["describe"]
