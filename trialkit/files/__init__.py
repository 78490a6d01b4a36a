"""Reading users' tables."""

from trialkit.files.dates import parse_time
from trialkit.files.frames import in_memory_frame
from trialkit.files.kinds import NO, YES, Field
from trialkit.files.loading import LoadedTable, load_table
from trialkit.files.opening import column_names, is_file, open_table
from trialkit.files.reading import read_table

# Of these only read_table is public, as trialkit.read_table; the rest serve the families.
__all__ = [
    "NO",
    "YES",
    "Field",
    "LoadedTable",
    "column_names",
    "in_memory_frame",
    "is_file",
    "load_table",
    "open_table",
    "parse_time",
    "read_table",
]
