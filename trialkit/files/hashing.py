"""The hash by which a stored file is known to be unchanged."""

from __future__ import annotations

import hashlib
from pathlib import Path


def sha256(content: Path | bytes) -> str:
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
