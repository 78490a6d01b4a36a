"""Regulator packages: validated datasets, Define-XML, a manifest and a report."""

from trialkit.export.packages.package import Package
from trialkit.export.packages.verification import verify
from trialkit.export.packages.writing import write

__all__ = ["Package", "verify", "write"]
