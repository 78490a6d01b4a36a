import socket
import subprocess
import sys
import urllib.request

import pytest

from trialkit.cli.notebooks import copy_notebooks


def test_copies_are_refreshed_unless_edited(tmp_path):
    source, folder = tmp_path / "source", tmp_path / "mine"
    (source / "__marimo__").mkdir(parents=True)
    for name in ("a.py", "b.py", "__marimo__/cache"):
        (source / name).write_text("first")
    assert copy_notebooks(source, folder) == []
    (folder / "a.py").write_text("my edit")
    for name in ("a.py", "b.py"):
        (source / name).write_text("second")
    assert copy_notebooks(source, folder) == [folder / "a.py"]
    copies = {path.name: path.read_text() for path in folder.glob("[!.]*")}
    assert copies == {"a.py": "my edit", "b.py": "second"}


def test_a_wrong_name_or_a_busy_port_is_explained(run):
    assert "Did you mean 'export_package'" in run("notebooks", "export_pakage", status=1)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert "is not free" in run("notebooks", "export_package", "--port", port, status=1)


def visitor():
    direct = urllib.request.ProxyHandler({})
    return urllib.request.build_opener(direct, urllib.request.HTTPCookieProcessor())


def read(opener, address):
    with opener.open(address) as page:
        return page.read()


@pytest.mark.slow
def test_the_notebook_is_served_on_loopback_to_its_owner_until_stopped(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    words = ["notebooks", "export-package", "--headless", "--port", str(port)]
    command = [sys.executable, "-m", "trialkit", *words]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(line for line in server.stdout if line.startswith("Open ")).split()[1]
            bare, _, token = address.partition("&access_token=")
            assert bare == f"http://127.0.0.1:{port}/?file=export_package.py"
            assert len(token) >= 20
            title = b"A package for the regulator"
            assert title not in read(visitor(), bare)
            assert title not in read(visitor(), f"{bare}&access_token=wrong")
            owner = visitor()
            assert title in read(owner, address)
            assert title in read(owner, bare), "a link between pages carries no token"
        finally:
            server.terminate()
    assert (tmp_path / "trialkit-notebooks" / "export_package.py").is_file()
    if sys.platform != "win32":  # where terminate() gives no chance to stop marimo
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))
