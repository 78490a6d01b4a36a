"""Putting a file or folder in place in one step, so that no failure or kill leaves half of it."""

from __future__ import annotations

import ctypes
import errno
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

_UNFINISHED = ".partial"
_ABANDONED = re.compile(r"\.[0-9a-f]{12}\.partial")
_ABANDONED_AFTER = 86_400  # seconds
_LITTER = {".ds_store", "thumbs.db", "desktop.ini"}
_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.5)  # a virus scanner soon lets go
_LOCKS_FOLDERS = sys.platform != "win32"
_AT_WORKING_DIRECTORY = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def names_in(folder: Path) -> list[str]:
    """Without what a file manager or a killed write has left there."""
    names = sorted(path.name for path in folder.iterdir())
    return [n for n in names if n.lower() not in _LITTER and not _ABANDONED.fullmatch(n)]


def _patiently(move: Callable[[Path, Path], object], source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            move(source, target)
            return
        time.sleep(pause)
    move(source, target)


def _is_abandoned(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _ABANDONED_AFTER


@cache
def _sweep(folder: Path) -> None:
    """Once in a process, since a checkpoint's folder may hold thousands of files."""
    with suppress(OSError):
        for path in folder.iterdir():
            if _ABANDONED.fullmatch(path.name) and _is_abandoned(path):
                path.unlink()


def write_whole(
    target: Path, content: bytes, place: Callable[[Path, Path], object] = os.replace
) -> None:
    """Write beside `target`, then `place` it. An earlier file's permissions are kept."""
    _sweep(target.parent)
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}{_UNFINISHED}")
    try:
        with partial.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, partial)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        _patiently(place, partial, target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def staged(target: Path, check_target: Callable[[], None]) -> Iterator[Path]:
    """A hidden folder beside `target`, which takes its place if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    _recover(target)
    check_target()
    staging = target.with_name(f".{target.name}.{uuid.uuid4().hex[:12]}.partial")
    staging.mkdir()
    is_kept = False
    try:
        with _claimed(staging):
            with _full_disk_as_os_error():
                yield staging
            for path in staging.iterdir():
                with path.open("r+b") as stream:
                    os.fsync(stream.fileno())
            check_target()  # again: writing may have taken a while
            try:
                _publish(staging, target)
            except PermissionError as error:
                is_kept = True
                raise OSError(
                    "the folder cannot be renamed. Excel, a virus scanner or OneDrive may have one "
                    f"of its files open. The finished copy is kept as {staging}; once the files "
                    f"are closed, rename it to {target.name}."
                ) from error
    finally:
        if not is_kept:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _full_disk_as_os_error() -> Iterator[None]:
    """Polars and ReadStat each have errors of their own for it."""
    try:
        yield
    except Exception as error:
        if re.search(r"(?i)no space left|not enough space|quota|unable to write data", str(error)):
            raise OSError(errno.ENOSPC, "No space left; the disk is full, or over quota") from error
        raise


def _set_aside(target: Path) -> Path:
    return target.with_name(f".{target.name}.previous-package")


def _publish(staging: Path, target: Path) -> None:
    """Afterwards `staging` is gone, or holds what `target` held."""
    if not target.exists():
        _patiently(os.rename, staging, target)
    elif not _exchange(staging, target):
        previous = _set_aside(target)
        _patiently(os.rename, target, previous)
        try:
            _patiently(os.rename, staging, target)
        except BaseException:
            os.rename(previous, target)
            raise
        with suppress(PermissionError):  # the next write clears it away
            os.rename(previous, staging)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where the system and the file system can."""
    if sys.platform == "win32":
        return False
    system = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        here = _AT_WORKING_DIRECTORY
        return bool(system.renameat2(here, one, here, other, _EXCHANGE) == 0)
    return hasattr(system, "renamex_np") and bool(system.renamex_np(one, other, _EXCHANGE) == 0)


def _recover(target: Path) -> None:
    """Undo what a killed export left."""
    previous = _set_aside(target)
    if previous.is_dir():
        if target.exists():
            shutil.rmtree(previous)
        else:
            os.rename(previous, target)
    abandoned = re.compile(rf"\.{re.escape(target.name)}\.[0-9a-f]{{12}}\.partial")
    for path in target.parent.iterdir():
        if abandoned.fullmatch(path.name):
            with _claimed(path) as ours:
                if ours or (not _LOCKS_FOLDERS and _is_abandoned(path)):
                    shutil.rmtree(path, ignore_errors=True)


@contextmanager
def _claimed(folder: Path) -> Iterator[bool]:
    """Lock a folder until the block or the process ends; False if that cannot be done."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    with ExitStack() as stack:
        try:
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        except OSError:
            locked = False
        yield locked


@contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Two writers take turns, or the second would drop the rows of the first."""
    if sys.platform == "win32" or not _LOCKS_FOLDERS:
        from filelock import FileLock

        with FileLock(folder / ".trialkit.lock", timeout=60):
            yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # not each network file system locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
