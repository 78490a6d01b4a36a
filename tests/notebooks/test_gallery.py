"""What holds for every notebook, at its defaults."""

import ast
import re
import runpy
import subprocess
import sys

import pytest

from tests.notebooks.gallery import (
    FALSE_CLAIMS,
    FOLDER,
    NAMES,
    TOPICS,
    answer_to,
    notebook,
    settings_of,
    source,
)

PUBLIC_MODULES = {"adjust", "cluster", "dose", "export", "notebook", "smart", "testing"}
NOT_WORDS = r"\b(?:nan|None|inf|True|False|[km][12]|\w+_\w+)\b|\de[-+]\d|<\w+>|\d{3}\.0\b(?!%|\s±)"


def test_marimo_finds_no_fault():
    command = [sys.executable, "-m", "marimo", "check", "--strict"]
    command += [str(FOLDER / f"{name}.py") for name in NAMES]
    checked = subprocess.run(command, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_start_page_links_to_each_notebook_and_no_other():
    outputs, _ = notebook("start").app.run()
    page = "".join(getattr(output, "text", "") for output in outputs)
    assert set(re.findall(r'href="\?file=(\w+)\.py"', page)) == set(TOPICS)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.slow) if n in FALSE_CLAIMS else n for n in TOPICS]
)
def test_it_answers_in_words_without_a_warning_and_its_script_agrees(name, tmp_path, capsys):
    answer = answer_to(name)
    assert re.search(r"\d", answer.sentence)
    assert answer.chart is not None
    assert answer.subject is not None
    assert not re.findall(NOT_WORDS, str(answer), re.MULTILINE)

    script = tmp_path / "script.py"
    script.write_text(notebook(name).page.script(notebook(name).answer, **settings_of(name)))
    assert "marimo" not in script.read_text()
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out == f"{answer}\n"


@pytest.mark.parametrize("name", NAMES)
def test_it_uses_public_names_only(name):
    for node in ast.walk(ast.parse(source(name))):
        if isinstance(node, ast.Attribute):
            assert not re.match("_[^_]", node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("trialkit."):
            assert node.module.removeprefix("trialkit.") in PUBLIC_MODULES
            public = __import__(node.module, fromlist=["__all__"]).__all__
            assert {alias.name for alias in node.names} <= set(public)
