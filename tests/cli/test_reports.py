import json
from pathlib import Path

import pytest

from tests.export.reports.patient_level import sequential

DESIGN = "from tests.export.reports.patient_level import sequential\ndesign = sequential()\n"


def test_a_report_leaves_json_whole(run):
    printed = run("size", "means", "--difference", 0.5, "--sd", 1, "--json", "--report", "s.html")
    assert json.loads(printed)["power"] == pytest.approx(0.9)
    assert "172 patients" in Path("s.html").read_text(encoding="utf-8")


def test_a_simulation_is_reported(run):
    Path("d.py").write_text(DESIGN)
    run("simulate", "d.py", "-n", 5, "--seed", 123456, "--report", "r.html")
    assert "<td>123456</td>" in Path("r.html").read_text(encoding="utf-8")


def test_an_analysis_is_reported(run):
    data = sequential().run(seed=1).locked_data().collect()
    data.select("arm", "os", "os_event").write_csv("t.csv")
    found = json.loads(run("analyse", "t.csv", "--json", "--report", "r.html"))
    ratio = found["endpoints"][0]["cox"][0]["estimate"]
    assert f"to “control” is {ratio:.3f} (" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "message"),
    [("r.pdf", ".docx or .html"), ("absent/r.docx", "no folder"), ("out/r.docx", "outside out")],
)
def test_a_bad_name_is_refused_before_the_work(run, name, message):
    Path("out").mkdir()
    assert message in run("simulate", "unread.py", "--out", "out", "--report", name, status=1)
