"""A plan and its cuts go into the monitoring page, and the record and reports come out."""

from playwright.sync_api import expect

from tests.browser.visitor import answer, download, upload, visit
from tests.plan.conftest import as_adtte
from tests.plan.trial import make_design, make_plan


def test_a_trial_is_monitored_from_its_files(page, tmp_path):
    plan = make_plan()
    plan.save(tmp_path / "plan.toml")
    trial = make_design(plan.milestones()).run(seed=2)
    for look in ("IA1", "IA2"):
        as_adtte(trial.locked_data(look)).write_csv(tmp_path / f"{look}.csv")
    plan.monitor({"IA1": tmp_path / "IA1.csv"}).record(tmp_path / "record.csv")
    said = visit(page, "monitoring", source="In its file")
    for box, name in {"plan_file": "plan.toml", "first": "IA1.csv", "second": "IA2.csv"}.items():
        upload(page, box, tmp_path / name)
        said = answer(page, other_than=said)
    expected = plan.monitor({look: tmp_path / f"{look}.csv" for look in ("IA1", "IA2")})
    assert said == expected.advice[0]
    expect(page.locator("#points")).to_contain_text(expected.advice[-1])
    page.screenshot(path=tmp_path / "page.png", full_page=True)
    saved = download(page, "Record of decisions (CSV)").read_text()
    assert saved.startswith((tmp_path / "record.csv").read_text())
    assert download(page, "Open report (Word)").read_bytes().startswith(b"PK")
