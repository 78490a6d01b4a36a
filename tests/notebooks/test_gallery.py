import ast
import re
import subprocess
import sys
from html import unescape

import pytest

from tests.notebooks.gallery import FOLDER, NAMES, TOPICS, opened, source, warnings_on_opening

# These work on a running trial's data, and so simulate nothing.
WITHOUT_SIMULATION = {"dose_conduct"}
PUBLIC_MODULES = {"cluster", "dose", "export", "notebook", "smart", "testing"}


def test_marimo_finds_no_fault():
    command = [sys.executable, "-m", "marimo", "check", "--strict"]
    command += [str(FOLDER / f"{name}.py") for name in NAMES]
    checked = subprocess.run(command, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_start_page_links_to_each_notebook_and_no_other():
    page, _ = opened("start")
    assert set(re.findall(r'href="\?file=(\w+)\.py"', page)) == set(TOPICS)


@pytest.mark.parametrize("name", TOPICS)
def test_it_reaches_its_conclusion(name):
    page, _ = opened(name)
    _, heading, ending = page.partition("What to conclude</h2>")
    assert heading
    words = unescape(re.sub(r"<[^>]*>", " ", ending))
    assert re.search(r"\d", words)
    assert not re.search(r"\b(nan|None|inf)\b", words)
    assert "<ol" not in ending, "Markdown took a number at the start of a line for a list"
    assert "<marimo-download" in ending


@pytest.mark.parametrize("name", TOPICS)
def test_it_has_the_shared_shape(name):
    text = source(name)
    assert re.search(r'"""\n +# [^\n]+\n\n +\*\*[^*]+\?\*\*', text), "a title, then the question"
    headings = ["Assumptions", "The design", "Operating characteristics", "What to conclude"]
    if name in WITHOUT_SIMULATION:
        headings.remove("Operating characteristics")
    assert re.findall(f"## ({'|'.join(headings)})", text) == headings
    for part in ("mo.show_code(", "friendly_errors()", ".plot("):
        assert part in text


@pytest.mark.parametrize("name", NAMES)
def test_it_uses_public_names_only(name):
    for node in ast.walk(ast.parse(source(name))):
        if isinstance(node, ast.Attribute):
            assert not re.match("_[^_]", node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("trialkit."):
            assert node.module.removeprefix("trialkit.") in PUBLIC_MODULES
            public = __import__(node.module, fromlist=["__all__"]).__all__
            assert {alias.name for alias in node.names} <= set(public)


@pytest.mark.parametrize("name", TOPICS)
def test_no_cell_hides_its_warnings(name):
    for cell in ast.parse(source(name)).body:
        if isinstance(cell, ast.FunctionDef) and "friendly_errors()" in ast.unparse(cell):
            last = [step for step in cell.body if not isinstance(step, ast.Return)][-1]
            if isinstance(last, ast.Expr):  # which replaces what the cell has shown
                assert re.search(r"^mo\.output\.append|_cautions", ast.unparse(last))


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_without_a_warning(name):
    assert warnings_on_opening(name) == []
