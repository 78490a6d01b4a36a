"""Regulator packages: validated datasets, Define-XML, a manifest and a report."""

from trialkit.export.package import Package
from trialkit.export.verification import verify
from trialkit.export.writing import write

__all__ = ["Package", "verify", "write"]
