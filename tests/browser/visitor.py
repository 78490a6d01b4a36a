"""What a visitor does on a notebook's page. Each step waits for what it needs."""

from playwright.sync_api import expect

_NEW_CONCLUSION = """before => {
    const cell = document.querySelector("#what-to-conclude")?.closest(".marimo-cell");
    const text = cell?.textContent.replace(/\\s+/g, " ");
    return text && text !== before && text;
}"""


def follow(page, name):
    """Go from the start page to a notebook, and return its conclusion."""
    page.locator(f'a[href="?file={name}.py"]').last.click()
    return conclusion(page)


def conclusion(page, other_than=None):
    return page.wait_for_function(_NEW_CONCLUSION, arg=other_than, polling=200).json_value()


def handle_of(page, label):
    return page.locator("marimo-slider", has_text=label).get_by_role("slider")


def type_into(page, label, text):
    control = page.locator("marimo-slider, marimo-number, marimo-text", has_text=label)
    box = control.get_by_role("textbox")
    box.fill(text)
    box.press("Tab")


def upload(page, path):
    page.locator("marimo-file input[type=file]").set_input_files(path)


def download(page, label):
    with page.expect_download() as started:
        page.locator("marimo-download", has_text=label).get_by_text(label).click()
    return started.value.path()


def expect_message(page, text):
    expect(page.locator("marimo-callout-output", has_text=text)).to_be_visible()
    expect(page.get_by_text("Traceback")).to_have_count(0)
