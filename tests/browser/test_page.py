"""What all the notebooks share, tried on two of them."""

import subprocess
import sys

import polars as pl
from playwright.sync_api import expect

from tests.browser.conftest import served, visitor
from tests.browser.visitor import (
    answer,
    choose,
    control,
    download,
    expect_message,
    type_into,
    visit,
)


def test_a_reload_restores_the_settings_and_a_link_leads_home(page):
    first = visit(page, "sample_size")
    choose(page, "endpoint", "Rate (a proportion of patients)")
    rates = answer(page, other_than=first)
    expect(control(page, "median")).to_be_hidden()
    type_into(page, "treated", "47.5%")
    typed = answer(page, other_than=rates)
    page.reload()
    assert answer(page) == typed
    expect(control(page, "treated").get_by_role("textbox")).to_have_value("47.5%")
    page.get_by_role("link", name="All notebooks").click()
    expect(page.get_by_role("heading", name="trialkit notebooks")).to_be_visible()


def test_back_restores_the_boxes_and_the_answer(page):
    first = visit(page, "sample_size")
    type_into(page, "hazard_ratio", "0.65")
    second = answer(page, other_than=first)
    type_into(page, "hazard_ratio", "0.6")
    answer(page, other_than=second)
    for go, typed, expected in [
        (page.go_back, "0.65", second),
        (page.go_back, "0.7", first),
        (page.go_forward, "0.65", second),
    ]:
        go()
        expect(page.locator("#answer")).to_have_text(expected)
        expect(control(page, "hazard_ratio").get_by_role("textbox")).to_have_value(typed)
        assert (f"hazard_ratio={typed}" in page.url) == (typed != "0.7")


def test_a_bad_value_shows_a_message_and_can_be_mended(page):
    before = visit(page, "sample_size")
    type_into(page, "hazard_ratio", "0,7 <b>")
    expect_message(page, "must be a number, not '0,7 <b>'")
    expect(page.locator("#answer")).to_have_count(0)
    type_into(page, "hazard_ratio", "0.70")
    assert answer(page) == before


def test_an_answer_refines_by_itself_and_its_downloads_follow(page, tmp_path):
    visit(page, "regimen", n=2000)
    expect(page.locator("#precision")).to_contain_text("From 2,000 simulated trials")
    trials = pl.read_csv(download(page, "(CSV)"))
    assert set(trials["scenario"].value_counts()["count"]) == {2000}
    script = [sys.executable, "-X", "utf8", download(page, "Script")]
    printed = subprocess.check_output(script, cwd=tmp_path, encoding="utf-8")
    assert answer(page).split() == printed.partition("\n")[0].split()


def test_changes_made_during_a_run_all_count(page):
    changes = {"power": "0.85", "alpha": "0.01", "ratio": "2", "median": "9.5"}
    linked = visit(page, "sample_size", **changes)
    visit(page, "sample_size")
    for setting, text in changes.items():
        type_into(page, setting, text)
    expect(page.locator("#answer")).to_have_text(linked)


def test_a_change_ends_the_refining_of_the_old_answer(page):
    linked = visit(page, "regimen", n=300, seed=2)
    visit(page, "regimen", n=1_000_000)
    expect(page.locator("#precision")).to_contain_text("Refining")
    type_into(page, "seed", "2")
    type_into(page, "n", "300")
    expect(page.locator("#precision")).to_contain_text("From 300 simulated trials")
    assert answer(page) == linked


def test_the_editor_opens_already_run(browser, tmp_path):
    with served(tmp_path, "sample_size", "--edit") as address, visitor(browser, address) as page:
        first = answer(page)
        assert "347 events" in first
        steps = page.evaluate("history.length")
        type_into(page, "hazard_ratio", "0.65")
        answer(page, other_than=first)
        assert "hazard_ratio=0.65" in page.url
        assert page.evaluate("history.length") == steps  # so Back cannot part them
