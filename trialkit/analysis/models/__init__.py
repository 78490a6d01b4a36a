"""Formulas, and the fitting that the regression models share."""
