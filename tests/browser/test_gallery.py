import re
import zipfile

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.browser.visitor import (
    conclusion,
    download,
    expect_message,
    follow,
    handle_of,
    type_into,
    upload,
)
from tests.notebooks.gallery import TOPICS
from trialkit import export


def test_the_start_page_offers_every_notebook(page):
    expect(page.get_by_role("heading", name="trialkit notebooks")).to_be_visible()
    for name in TOPICS:
        expect(page.locator(f'a[href="?file={name}.py"]').last).to_be_visible()


@pytest.mark.parametrize(
    ("name", "slider"),
    [
        ("crossover", "Factor on survival"),
        ("dose_design", "Patients a month"),
        ("cluster_designs", "Intra-cluster correlation"),
        ("smart_regimes", "Subjects"),
    ],
)
def test_a_slider_changes_the_conclusion(page, name, slider):
    before = follow(page, name)
    expect(page.locator("marimo-mime-renderer canvas, marimo-vega canvas").first).to_be_visible()
    handle_of(page, slider).press("ArrowRight")
    after = conclusion(page, other_than=before)
    assert re.findall(r"[\d.]+", after) != re.findall(r"[\d.]+", before)


def test_a_bad_value_shows_a_message_and_can_be_mended(page):
    before = follow(page, "fixed_design")
    type_into(page, "Kendall's tau", "0.2")
    expect_message(page, "kendall is at least")
    expect(page.get_by_role("heading", name="What to conclude")).to_have_count(0)
    type_into(page, "Kendall's tau", "0.6")
    assert conclusion(page) == before


def test_the_long_run_shows_progress_and_can_be_downloaded(page):
    before = follow(page, "fixed_design")
    page.get_by_role("button", name="Simulate 5,000").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    assert "in keeping with the nominal 2.5%" in conclusion(page, other_than=before)
    expect(page.get_by_role("progressbar")).to_have_count(0)
    trials = pl.read_csv(download(page, "Download the results"))
    assert trials["scenario"].value_counts()["count"].to_list() == [5000] * 3


def test_an_uploaded_table_gets_its_own_advice(page, tmp_path):
    header = "patient,dose,group,arrival,dlt,dlt_date,response\n"
    rows = "".join(f"{day},10,C,2020-01-0{day},no,,no\n" for day in (1, 2, 3))
    (tmp_path / "good.csv").write_text(header + rows)
    (tmp_path / "bad.csv").write_text(header + rows.replace("no,,", "perhaps,,", 1))
    before = follow(page, "dose_conduct")
    upload(page, tmp_path / "good.csv")
    assert "Patients treated: 3." in conclusion(page, other_than=before)
    upload(page, tmp_path / "bad.csv")
    expect_message(page, "perhaps")


def test_a_downloaded_package_verifies(page, tmp_path):
    follow(page, "export_package")
    with zipfile.ZipFile(download(page, "Download the package")) as archive:
        archive.extractall(tmp_path)
    assert {"adsl.csv", "adtte.csv", "define.xml"} <= {path.name for path in tmp_path.iterdir()}
    assert export.verify(tmp_path).summary().height > 0
