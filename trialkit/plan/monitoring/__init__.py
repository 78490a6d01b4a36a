"""A real trial under its plan: its cuts of data, its decisions and their record."""
