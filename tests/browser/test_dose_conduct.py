"""Files go into the notebooks and come out of them: a trial's two tables, and a package."""

import zipfile

from playwright.sync_api import expect

from tests.browser.visitor import answer, download, expect_message, type_into, upload, visit
from trialkit import export


def test_decisions_are_uploaded_and_downloaded(page, tmp_path):
    given = "date,action,dose,reason\n2026-04-22,close_backfill,20,Low exposure\n"
    (tmp_path / "decisions.csv").write_text(given)
    before = visit(page, "dose_conduct")
    upload(page, "decisions", tmp_path / "decisions.csv")
    assert "there is no next dose yet" in answer(page, other_than=before)
    saved = download(page, "Decisions, with this advice").read_text()
    assert saved.startswith(given + "2026-04-27,wait,,")


def test_an_uploaded_table_gets_its_own_advice(page, tmp_path):
    header = "patient,dose,group,arrival,dlt,dlt_date,response\n"
    rows = "".join(f"{day},10,C,2020-01-0{day},no,,no\n" for day in (1, 2, 3))
    (tmp_path / "good.csv").write_text(header + rows)
    (tmp_path / "bad.csv").write_text(header + rows.replace("no,,", "perhaps,,", 1))
    before = visit(page, "dose_conduct")
    upload(page, "patients", tmp_path / "good.csv")
    assert answer(page, other_than=before).startswith("In your trial")
    expect(page.locator("#points")).to_contain_text("Treated: 3.")
    assert download(page, "Patients (CSV)").read_text() == header + rows
    upload(page, "patients", tmp_path / "bad.csv")
    expect_message(page, "perhaps")
    expect(page.locator("#answer")).to_have_count(0)


def test_a_caution_is_on_the_first_screen(page):
    visit(page, "dose_conduct", now="2026-07-01")
    expect(page.locator(".tk-caution", has_text="still pending")).to_be_in_viewport(ratio=1)


def test_a_downloaded_package_verifies(page, tmp_path):
    visit(page, "export_package", n=200)
    with zipfile.ZipFile(download(page, "Package (zip)")) as archive:
        archive.extractall(tmp_path)
    assert {"adsl.csv", "adtte.csv", "define.xml"} <= {path.name for path in tmp_path.iterdir()}
    assert export.verify(tmp_path).summary().height > 0


def test_an_edited_cell_changes_the_advice_and_outlasts_a_change_of_setting(page):
    before = visit(page, "dose_conduct")
    grid = page.locator("marimo-data-editor canvas").first
    grid.scroll_into_view_if_needed()
    box = grid.bounding_box()
    page.mouse.click(box["x"] + 90, box["y"] + 55)
    for key in ["ArrowDown"] * 3 + ["ArrowRight"] * 7:  # to the only response
        page.keyboard.press(key, delay=50)
    page.keyboard.press("Enter")
    page.locator("textarea.gdg-input").fill("no")
    page.keyboard.press("Enter")
    edited = answer(page, other_than=before)
    assert "there is no next dose yet" in edited
    type_into(page, "now", "2026-04-28")
    assert "there is no next dose yet" in answer(page, other_than=edited)
    assert "004,20,C,2026-02-18,no,,no" in download(page, "Patients (CSV)").read_text()
