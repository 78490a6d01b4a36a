"""The one place that first imports pandera, which takes half a second and edits the environment."""

from __future__ import annotations

import os
from functools import cache

# pandera sets these for PySpark's sake. The first makes pyarrow shift the user's own times.
_SET_ON_IMPORT = ("PYARROW_IGNORE_TIMEZONE", "SPARK_LOCAL_IP")


@cache
def import_pandera() -> None:
    """Call this before any `import pandera`."""
    unset = [name for name in _SET_ON_IMPORT if name not in os.environ]
    try:
        import pandera.polars  # noqa: F401
    finally:
        for name in unset:
            os.environ.pop(name, None)
