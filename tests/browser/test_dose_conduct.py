"""The record of decisions goes into the notebook, and comes out with the advice added."""

from tests.browser.visitor import download, expect_message, follow


def test_decisions_are_uploaded_and_downloaded(page, tmp_path):
    given = "date,action,dose,reason\n2026-04-22,close_backfill,20,Low exposure\n"
    (tmp_path / "decisions.csv").write_text(given)
    follow(page, "dose_conduct")
    page.locator("marimo-file input[type=file]").last.set_input_files(tmp_path / "decisions.csv")
    expect_message(page, "There is no next dose yet")
    saved = download(page, "Download the decisions, with this advice").read_text()
    assert saved.startswith(given + "2026-04-27,wait,,")
