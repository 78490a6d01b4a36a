"""A folder of finished chunks, from which a killed run resumes."""

from __future__ import annotations

import io
import json
import os
import uuid
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import polars as pl

from trialkit.errors import DataError
from trialkit.replicates.fingerprint import fingerprint
from trialkit.replicates.manifest import MANIFEST, read_manifest
from trialkit.replicates.seeds import resolve_seed

FORMAT = "trialkit-checkpoint"
FORMAT_VERSION = 1
_UNFINISHED = ".partial"


@dataclass(frozen=True)
class Checkpoint:
    """Each chunk is a zip of Parquet tables, whose checksums expose a damaged file."""

    folder: Path
    seed: int
    chunk_size: int

    @classmethod
    def open(cls, folder: Path, design: object, seed: int | None, chunk_size: int) -> Self:
        """Start a checkpoint, or resume one with its own chunk size and, if none is given, seed."""
        identity, chosen = fingerprint(design), resolve_seed(seed)
        if folder.is_file():
            raise DataError(f"checkpoint must be a folder, but {folder} is a file.")
        if not folder.exists() or all(path.suffix == _UNFINISHED for path in folder.iterdir()):
            manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "design": identity}
            manifest |= {"seed": chosen, "chunk_size": chunk_size}
            _write_atomically(folder / MANIFEST, f"{json.dumps(manifest, indent=1)}\n".encode())
        stored = read_manifest(folder, FORMAT, FORMAT_VERSION)
        if not all(isinstance(stored.get(name), int) for name in ("seed", "chunk_size")):
            raise DataError(f"{folder / MANIFEST} is damaged: it lacks the seed or chunk size.")
        advice = "It is left untouched; choose another folder."
        if stored.get("design") != identity:
            raise DataError(
                f"The checkpoint in {folder} is of another design: its settings, its functions' "
                f"code, or values that they read have changed. {advice}"
            )
        if seed is not None and stored["seed"] != chosen:
            raise DataError(
                f"The checkpoint in {folder} has seed {stored['seed']}, not {seed}. {advice}"
            )
        return cls(folder, stored["seed"], stored["chunk_size"])

    def has(self, chunk: range) -> bool:
        try:
            with zipfile.ZipFile(self._path(chunk)) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):  # absent or damaged: it is simply run again
            return False

    def read(self, chunk: range) -> dict[str, pl.DataFrame]:
        with zipfile.ZipFile(self._path(chunk)) as archive:
            return {Path(n).stem: pl.read_parquet(archive.read(n)) for n in archive.namelist()}

    def write(self, chunk: range, outcome: dict[str, pl.DataFrame]) -> None:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, table in outcome.items():
                parquet = io.BytesIO()
                table.write_parquet(parquet)
                archive.writestr(f"{name}.parquet", parquet.getvalue())
        _write_atomically(self._path(chunk), content.getvalue())

    def _path(self, chunk: range) -> Path:
        return self.folder / f"chunk-{chunk.start:09d}-{chunk.stop:09d}.zip"


def _write_atomically(path: Path, content: bytes) -> None:
    unfinished = path.with_name(f".{uuid.uuid4().hex}{_UNFINISHED}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise DataError(f"Cannot write the checkpoint {path}: {error}") from error
