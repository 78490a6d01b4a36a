"""A folder of finished chunks, from which a killed run resumes."""

from __future__ import annotations

import io
import json
import os
import platform
import uuid
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn, Self

import polars as pl

from trialkit.errors import DataError
from trialkit.files.staging import names_in, write_whole
from trialkit.replicates.checkpoints.fingerprint import (
    fingerprint,
    first_fingerprint,
    former_fingerprint,
)
from trialkit.replicates.manifest import MANIFEST, read_manifest
from trialkit.replicates.seeds import resolve_seed

FORMAT = "trialkit-checkpoint"
FORMAT_VERSION = 2
_ADVICE = "It is left untouched; choose another folder."


@dataclass(frozen=True)
class Checkpoint:
    """Each chunk is a zip of Parquet tables, whose checksums expose a damaged file.

    The zip's comment is a stamp: whose replicates these are, and which run wrote them.
    """

    folder: Path
    seed: int
    chunk_size: int
    manifest: dict[str, Any]
    run: str

    @classmethod
    def open(cls, folder: Path, design: object, seed: int | None, chunk_size: int) -> Self:
        """Start a checkpoint, or resume one with its own chunk size and, if none is given, seed."""
        identity, chosen, run = fingerprint(design), resolve_seed(seed), uuid.uuid4().hex
        if folder.is_file():
            raise DataError(f"checkpoint must be a folder, but {folder} is a file.")
        if not folder.exists() or all(name.endswith(".partial") for name in names_in(folder)):
            manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "design": identity}
            manifest |= {"seed": chosen, "chunk_size": chunk_size}
            text = json.dumps(manifest | {"run": run, "versions": _versions()}, indent=1)
            _write_atomically(folder / MANIFEST, f"{text}\n".encode(), _place_first)
        stored = read_manifest(folder, FORMAT, FORMAT_VERSION)
        if not all(isinstance(stored.get(name), int) for name in ("seed", "chunk_size")):
            raise DataError(f"{folder / MANIFEST} is damaged: it lacks the seed or chunk size.")
        if stored["format_version"] == 1:
            identity = first_fingerprint(design)
        if stored.get("design") != identity and stored.get("design") != former_fingerprint(design):
            raise DataError(
                f"The checkpoint in {folder} is of another design: its settings, its functions' "
                f"code, or values that they read have changed.{_upgrades(stored)} {_ADVICE}"
            )
        if seed is not None and stored["seed"] != chosen:
            raise DataError(
                f"The checkpoint in {folder} has seed {stored['seed']}, not {seed}. {_ADVICE}"
            )
        return cls(folder, stored["seed"], stored["chunk_size"], stored, run)

    def writer(self, chunk: range) -> str | None:
        try:
            with zipfile.ZipFile(self._path(chunk)) as archive:
                if archive.testzip() is not None:
                    return None
                if not archive.comment and self.manifest["format_version"] == 1:
                    return ""
                stamp = dict(json.loads(archive.comment or b"{}"))
        except (OSError, zipfile.BadZipFile, ValueError, TypeError):
            return None  # absent or damaged: it is simply run again
        if any(stamp.get(name) != value for name, value in self._owner(chunk).items()):
            raise DataError(
                f"{self._path(chunk)} is of another design, seed or range of replicates than its "
                "checkpoint. Move it out of the folder, and those replicates are run again."
            )
        return str(stamp.get("run"))

    def refuse(self, difference: str) -> NoReturn:
        raise DataError(
            f"The checkpoint in {self.folder} is of another design: the stored {difference}. "
            "Something that the design reads has changed, such as a file, an environment "
            f"variable or an installed package.{_upgrades(self.manifest)} {_ADVICE}"
        )

    def withdraw(self) -> None:
        """Free a folder that this run began and stored nothing in, for the mended design."""
        if self.manifest.get("run") == self.run and not any(self.folder.glob("chunk-*")):
            (self.folder / MANIFEST).unlink(missing_ok=True)

    def read(self, chunk: range) -> dict[str, pl.DataFrame]:
        with zipfile.ZipFile(self._path(chunk)) as archive:
            return {Path(n).stem: pl.read_parquet(archive.read(n)) for n in archive.namelist()}

    def write(self, chunk: range, outcome: dict[str, pl.DataFrame]) -> None:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            stamp = self._owner(chunk) | {"run": self.run, "versions": _versions()}
            archive.comment = json.dumps(stamp).encode()
            for name, table in outcome.items():
                parquet = io.BytesIO()
                table.write_parquet(parquet)
                archive.writestr(f"{name}.parquet", parquet.getvalue())
        _write_atomically(self._path(chunk), content.getvalue(), Path.replace)

    def _owner(self, chunk: range) -> dict[str, Any]:
        replicates = [chunk.start, chunk.stop]
        return {"design": self.manifest["design"], "seed": self.seed, "replicates": replicates}

    def _path(self, chunk: range) -> Path:
        return self.folder / f"chunk-{chunk.start:09d}-{chunk.stop:09d}.zip"


@cache
def _versions() -> dict[str, str]:
    libraries = ("trialkit", "numpy", "scipy", "polars", "numba")
    return {"python": platform.python_version()} | {name: version(name) for name in libraries}


def _upgrades(manifest: dict[str, Any]) -> str:
    then = manifest.get("versions")
    if not isinstance(then, dict):
        return " An earlier trialkit began it, and a result may have been corrected since."
    changed = [f"{k} {then[k]} (now {v})" for k, v in _versions().items() if then.get(k, v) != v]
    return f" It was begun with {', '.join(changed)}." if changed else ""


def _place_first(unfinished: Path, path: Path) -> None:
    """Of two jobs that open one new folder, the second reads the manifest of the first."""
    try:
        os.link(unfinished, path)
    except FileExistsError:
        pass
    except OSError:  # a file system without links
        with suppress(FileExistsError), path.open("xb") as stream:
            stream.write(unfinished.read_bytes())


def _write_atomically(path: Path, content: bytes, place: Callable[[Path, Path], object]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content, place)
    except OSError as error:
        raise DataError(f"Cannot write the checkpoint {path}: {error}") from error
