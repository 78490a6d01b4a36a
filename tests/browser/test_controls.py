"""Controls that change while a run is under way. marimo queues such changes, and merges them."""

import pytest
from playwright.sync_api import expect

from tests.browser.visitor import conclusion, follow, type_into


def type_and_send(page, label, text):
    with page.expect_response(lambda got: f"[{text}]" in (got.request.post_data or "")):
        type_into(page, label, text)


@pytest.mark.parametrize("shown", ["together", "apart"])
def test_every_change_made_during_a_run_is_used(page, address, folder, shown):
    page.goto(address.replace("start.py", f"held.py&shown={shown}"))
    expect(page.get_by_text("Used 0, 0 and 0.")).to_be_visible()
    (folder / "hold").touch()
    try:
        type_and_send(page, "First", "1")
        expect(page.get_by_text("Running", exact=True)).to_be_visible()
        for label, text in [("First", "2"), ("Third", "4"), ("Second", "3")]:
            type_and_send(page, label, text)
    finally:
        (folder / "hold").unlink()
    used = page.locator(".markdown", has_text="Used")
    expect(used).to_contain_text(", 3 and")
    assert used.inner_text() == "Used 2, 3 and 4."
    expect(page.get_by_text("By index 4, with 1 heard.")).to_be_visible()


def test_quick_changes_lead_to_the_same_conclusion_as_slow_ones(page, address):
    changes = {"Hazard ratio for PFS": "0.9", "Futile below": "0.3", "Patients a month": "40"}
    slow = follow(page, "milestones")
    for label, text in changes.items():
        type_into(page, label, text)
        slow = conclusion(page, other_than=slow)
    page.goto(address)
    follow(page, "milestones")
    type_and_send(page, "Response on treatment", "0.6")  # starts a run
    for label, text in [("Response on treatment", "0.3"), *changes.items()]:
        type_and_send(page, label, text)
    expect(page.locator(".marimo-cell", has=page.locator("#what-to-conclude"))).to_contain_text(
        slow
    )


def test_a_grid_that_was_hidden_comes_back_with_its_changes(page):
    first = follow(page, "smart_regimes")
    type_into(page, "Subjects", "500")
    smaller = conclusion(page, other_than=first)
    page.get_by_role("radio", name="Upload a trial").click()
    expect(page.get_by_role("heading", name="What to conclude")).to_have_count(0)
    page.get_by_role("radio", name="Simulate a trial").click()
    assert conclusion(page) == smaller
    type_into(page, "Hazard of censoring", "1")
    conclusion(page, other_than=smaller)
    type_into(page, "Hazard of censoring", "0.5")
    expect(page.locator(".marimo-cell", has=page.locator("#what-to-conclude"))).to_contain_text(
        smaller
    )
