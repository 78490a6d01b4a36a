"""What a report says of cluster trials."""

from trialkit.cluster.report.results import describe

__all__ = ["describe"]
