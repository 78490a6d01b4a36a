"""The manifest that names a stored folder's format and version."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from trialkit.errors import DataError

MANIFEST = "manifest.json"
_MAX_BYTES = 50_000_000


def read_manifest(folder: Path, format_name: str, newest_version: int) -> dict[str, Any]:
    """The manifest of a folder in this format, of a version that this release knows."""
    path = folder / MANIFEST
    if not folder.is_dir():
        raise DataError(f"{folder}: there is no such folder.")
    if not path.is_file() or path.stat().st_size > _MAX_BYTES:
        raise DataError(f"{folder} is not a {format_name} folder: it has no {MANIFEST} of one.")
    try:
        manifest = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is damaged: {error}.") from None
    if not isinstance(manifest, dict) or manifest.get("format") != format_name:
        raise DataError(f"{folder} is not a {format_name} folder: {MANIFEST} is of something else.")
    if manifest.get("format_version") not in range(1, newest_version + 1):
        raise DataError(
            f"{path} has format version {manifest.get('format_version')!r}, and this trialkit "
            f"reads up to version {newest_version}. Upgrade trialkit."
        )
    return manifest
