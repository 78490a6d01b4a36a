"""Putting a file or folder in place in one step, so that no failure or kill leaves half of it."""

from __future__ import annotations

import ctypes
import os
import re
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

UNFINISHED = ".partial"
_AT_WORKING_DIRECTORY = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def write_whole(
    target: Path, content: bytes, place: Callable[[Path, Path], object] = os.replace
) -> None:
    """Write beside `target`, then `place` it. An earlier file's permissions are kept."""
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}{UNFINISHED}")
    try:
        with partial.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, partial)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        place(partial, target)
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
    try:
        with _claimed(staging):
            yield staging
            for path in staging.iterdir():
                with path.open("r+b") as stream:
                    os.fsync(stream.fileno())
            check_target()  # again: writing may have taken a while
            _publish(staging, target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _set_aside(target: Path) -> Path:
    return target.with_name(f".{target.name}.previous-package")


def _publish(staging: Path, target: Path) -> None:
    """Afterwards `staging` is gone, or holds what `target` held."""
    if not target.exists():
        os.rename(staging, target)
    elif not _exchange(staging, target):
        previous = _set_aside(target)
        os.rename(target, previous)
        try:
            os.rename(staging, target)
        except BaseException:
            os.rename(previous, target)
            raise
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
                if ours:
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
    if sys.platform == "win32":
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
