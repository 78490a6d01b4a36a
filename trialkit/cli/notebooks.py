"""`trialkit notebooks`: the user's own copies, served by marimo to this machine alone."""

from __future__ import annotations

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from pathlib import Path
from urllib.parse import urlencode

import click

from trialkit.arguments import unknown
from trialkit.errors import DesignError
from trialkit.files.hashing import sha256

_HOST = "127.0.0.1"
_PORTS = range(2718, 2818)
_RUN_ON_OPENING = "MARIMO_RUNTIME_AUTO_INSTANTIATE"
_COPIED = ".trialkit-copied.json"  # each file's hash when copied, to tell edits from old versions


@click.command()
@click.argument("name", default="start")
@click.option(
    "--folder", type=Path, default="trialkit-notebooks", show_default=True, help="For your copies."
)
@click.option("--edit", is_flag=True, help="Open marimo's editor, to change the code.")
@click.option("--port", type=click.IntRange(1, 65535), help="By default the first free from 2718.")
@click.option("--headless", is_flag=True, help="Print the address, and open no browser.")
def notebooks(name: str, folder: Path, edit: bool, port: int | None, headless: bool) -> None:
    """Copy the notebooks to a folder, and open one in the browser.

    Copies that you have edited are never replaced. Without NAME, a start page links to them all.
    """
    source = shipped_notebooks()
    names = sorted({path.stem for place in (source, folder) for path in place.glob("*.py")})
    stem = name.removesuffix(".py")
    stem = stem if stem in names else stem.replace("-", "_")
    if stem not in names:
        raise DesignError(unknown("notebook", name, names))
    port = _free_port(port)
    for kept in copy_notebooks(source, folder):
        click.echo(f"Kept your edited {kept}; delete it to get trialkit's own again.")
    click.echo(f"The notebooks are in {folder}.")
    _serve(folder, f"{stem}.py", port, edit, headless)


def shipped_notebooks() -> Path:
    package = Path(__file__).parents[1]
    return next(filter(Path.is_dir, [package / "_notebooks", package.parent / "notebooks"]))


def copy_notebooks(source: Path, folder: Path) -> list[Path]:
    """Add what is missing and refresh unedited copies. Return the edited ones, left alone."""
    if folder.resolve() == source.resolve():
        return []
    folder.mkdir(parents=True, exist_ok=True)
    try:
        copied = dict(json.loads((folder / _COPIED).read_bytes()))
    except (OSError, ValueError, TypeError):
        copied = {}
    edited = []
    for path in sorted(filter(Path.is_file, source.rglob("*"))):
        relative = path.relative_to(source)
        if any(part.startswith((".", "__")) for part in relative.parts):
            continue
        target, content, key = folder / relative, path.read_bytes(), relative.as_posix()
        unedited = (copied.get(key), sha256(content))
        if target.is_symlink() or (target.exists() and sha256(target) not in unedited):
            edited.append(target)
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)
        copied[key] = sha256(content)
    (folder / _COPIED).write_text(json.dumps(copied, indent=1), encoding="utf-8")
    return edited


def _free_port(wanted: int | None) -> int:
    for port in _PORTS if wanted is None else [wanted]:
        try:
            socket.create_server((_HOST, port)).close()
        except OSError:
            continue
        return port
    raise DesignError(f"Port {wanted or _PORTS[0]} is not free. Choose another with --port.")


def _serve(folder: Path, file: str, port: int, edit: bool, headless: bool) -> None:
    """marimo serves the whole folder, so that notebooks can link to each other as ?file=NAME.py."""
    command = [sys.executable, "-P", "-m", "marimo", "--quiet", "--yes", "edit" if edit else "run"]
    command += [".", "--host", _HOST, "--port", str(port), "--headless"]
    command.append("--skip-update-check" if edit else "--include-code")
    # A page runs as this user, so the machine's other users must be kept out. The first visit
    # trades the token for a cookie, which the links between pages rely on.
    query = {"file": file, "access_token": secrets.token_urlsafe(16)}
    with tempfile.TemporaryDirectory() as private:
        token = Path(private) / "token"  # an argument would show in the list of processes
        token.write_text(query["access_token"], encoding="ascii")
        command += ["--token", "--token-password-file", str(token)]
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        server = subprocess.Popen(command, cwd=folder, env={_RUN_ON_OPENING: "true", **os.environ})
        try:
            if _answers(server, port):
                address = f"http://{_HOST}:{port}/?{urlencode(query)}"
                click.echo(f"Open {address} in your browser. Press Ctrl+C to stop.")
                if not headless:
                    webbrowser.open(address)
            if server.wait():
                raise click.ClickException(f"marimo stopped with status {server.returncode}.")
        except KeyboardInterrupt:
            pass
        finally:
            _stop(server)
            signal.signal(signal.SIGTERM, before)


def _answers(server: subprocess.Popen[bytes], port: int) -> bool:
    while server.poll() is None:
        try:
            socket.create_connection((_HOST, port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            return True
    return False


def _stop(server: subprocess.Popen[bytes]) -> None:
    server.terminate()
    try:
        server.wait(10)
    except subprocess.TimeoutExpired:
        server.kill()
