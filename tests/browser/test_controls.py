"""Controls that change while a run is under way. marimo queues such changes, and merges them."""

import pytest
from playwright.sync_api import expect


def type_and_send(page, label, text):
    box = page.locator("marimo-slider, marimo-number", has_text=label).get_by_role("textbox")
    with page.expect_response(lambda got: f"[{text}]" in (got.request.post_data or "")):
        box.fill(text)
        box.press("Tab")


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
