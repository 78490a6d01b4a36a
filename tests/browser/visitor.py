"""What a visitor does on a notebook's page. Each step waits for what it needs."""

import re
from urllib.parse import urlencode, urljoin

from playwright.sync_api import expect


def visit(page, name, **settings):
    """Open a notebook by a link that holds `settings`, and return its answer."""
    page.goto(urljoin(page.url, "?" + urlencode({"file": f"{name}.py", **settings})))
    return answer(page)


def answer(page, other_than=None):
    sentence = page.locator("#answer")
    expect(sentence).to_be_visible()
    if other_than is not None:
        expect(sentence).not_to_have_text(other_than)
    return sentence.inner_text()


def control(page, setting):
    """marimo keeps a hidden copy of the sidebar."""
    return page.locator(f".tk-side:visible [data-setting={setting}]")


def type_into(page, setting, text):
    box = control(page, setting).get_by_role("textbox")
    box.fill(text)
    box.press("Tab")


def choose(page, setting, words):
    control(page, setting).locator("select").select_option(words)


def upload(page, setting, path):
    control(page, setting).locator("input[type=file]").set_input_files(path)


def download(page, label):
    with page.expect_download() as started:
        words = re.compile(re.escape(label))  # which minds the case: there is an "Open report" too
        page.locator("marimo-download", has_text=words).get_by_text(words).click()
    return started.value.path()


def expect_message(page, text):
    expect(page.locator(".tk-problem", has_text=text)).to_be_visible()
    expect(page.get_by_text("Traceback")).to_have_count(0)
