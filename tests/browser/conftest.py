"""`trialkit notebooks` on loopback, seen through Chromium. Run with `pytest tests/browser`."""

import re
import shutil
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 120_000  # a first visit may have to compile kernels on a busy machine
QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Where the served copies live. marimo serves only what is there when it starts."""
    made = tmp_path_factory.mktemp("gallery")
    shutil.copy(Path(__file__).with_name("held.py"), made)
    return made


@contextmanager
def served(folder, *options):
    """The address that the command prints."""
    command = [shutil.which("trialkit", path=sysconfig.get_path("scripts")), "notebooks", *options]
    with subprocess.Popen(
        [*command, "--headless", "--folder", "."], cwd=folder, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            printed = (re.search(r"http://127\.0\.0\.1:\S+", line) for line in server.stdout)
            found = next(filter(None, printed), None)
            assert found, "trialkit notebooks ended without printing an address"
            yield found[0]
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def address(folder):
    with served(folder) as start_page:
        yield start_page


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need chromium on PATH"
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        yield launched
        launched.close()


@contextmanager
def visitor(browser, address):
    """A new visitor, who can reach nothing but that server."""
    with browser.new_context(viewport={"width": 1280, "height": 800}, locale="en-GB") as context:
        context.set_default_timeout(PATIENCE_MS)
        host = urlsplit(address).netloc
        context.route(lambda url: urlsplit(url).netloc != host, lambda route: route.abort())
        tab = context.new_page()
        tab.goto(address)
        yield tab


@pytest.fixture
def page(browser, address):
    with visitor(browser, address) as start_page:
        yield start_page
