"""The statistical model: outcomes, layouts, and the information in each candidate."""
