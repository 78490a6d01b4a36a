"""Reports for people: one description of the content, written as Word or HTML."""
