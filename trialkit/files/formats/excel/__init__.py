"""Excel workbooks, in each of their formats."""
