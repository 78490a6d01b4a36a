"""Reports for a protocol or a meeting, and packages of validated datasets for a regulator."""

from trialkit.export.packages.package import Package
from trialkit.export.packages.verification import verify
from trialkit.export.packages.writing import write
from trialkit.export.reports.writing import report

__all__ = ["Package", "report", "verify", "write"]
